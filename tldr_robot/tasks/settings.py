"""Settings of the tasks and their randomisation."""

from abc import abstractmethod
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from tldr_robot.config.fields import PositiveRange, Range, Share
from tldr_robot.config.schema import Schema
from tldr_robot.observations.settings import PictureSettings, RobotSettings
from tldr_robot.robot.description import MAX_DELAY
from tldr_robot.sim.dynamics import ARMATURE, FITTED, FRICTION
from tldr_robot.tasks.gym.settings import GymSettings

GROUNDS = ("flat", "rough")


class RandomizeSettings(Schema):
    """What varies between a legged robot's training episodes. Ranges are drawn uniformly."""

    enabled: bool = False
    """`--no-randomize` sets this to false."""
    friction: PositiveRange = (0.3, 1.3)
    """Sliding friction of the feet."""
    foot_hardness: Range = (0, 1)
    """0 is the robot's own soft foot contact, 1 a rigid one."""
    payload: Range = (0, 0.28)
    """Mass on the trunk, as a share of the robot's. Like `delay`, it is moved to centre on the robot's own."""
    centre_of_mass: NonNegativeFloat = 0.02
    """Largest shift of the trunk's centre of mass along each axis, in metres."""
    motor_strength: PositiveRange = (0.8, 1.15)
    """A factor on all motors' torque."""
    gains: PositiveRange = (0.9, 1.1)
    """A factor on each joint's kp, and another on its kd."""
    joint_friction: Range = FRICTION
    """A factor on each joint's dry friction, and another on its damping. Both go on up to the joint's `highest`."""
    armature: PositiveRange = ARMATURE
    """A factor on each rotor's inertia, which also goes on up to `highest`."""
    light_share: Share = 0
    """Share of episodes in which every rotor has its least inertia, so that no step relies on a leg's momentum."""
    fitted: PositiveRange = FITTED
    """The factor on an armature, friction or damping that is fitted, in place of those."""
    torque_speed_limit: bool = True
    """A motor's torque falls to zero as it nears its top speed."""
    delay: Range = (0, 0.028)
    """From sensing to the motors, in seconds; at most 0.04."""
    tilt_noise: NonNegativeFloat = 0.01
    """Deviation of the sensed orientation, in radians."""
    gyro_noise: NonNegativeFloat = 0.1
    """Deviation, in rad/s."""
    joint_position_noise: NonNegativeFloat = 0.005
    """Deviation, in radians."""
    joint_velocity_noise: NonNegativeFloat = 0.5
    """Deviation, in rad/s."""
    tilt_bias: NonNegativeFloat = 0.02
    """Largest constant error of the sensed orientation, in radians."""
    gyro_bias: NonNegativeFloat = 0.03
    """Largest constant error, in rad/s."""
    joint_offset: NonNegativeFloat = 0.03
    """Largest error in a joint's zero, in radians."""
    push: NonNegativeFloat = 0.7
    """Largest sudden change of the trunk's velocity, in m/s."""
    push_seconds: PositiveFloat = 3
    """Mean time between pushes."""
    roughness: float = Field(0.025, ge=0, le=0.2)
    """Height of the tallest bumps, in metres."""
    rough_share: Share = 0.25
    """Share of episodes in which the flat floor has those bumps."""

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        if self.delay[1] > MAX_DELAY or self.foot_hardness[1] > 1:
            raise ValueError(f"delay is at most {MAX_DELAY}, and foot_hardness at most 1")
        return self


class TerrainSettings(Schema):
    """`--ground rough`. Heights are shares of the robot's standing height, and are those of the highest level."""

    rise: float = Field(0.6, gt=0, le=1)
    """Of a step."""
    slope: float = Field(32, gt=0, le=45)
    """In degrees."""
    rubble: float = Field(0.55, gt=0, le=1)
    """From the lowest tile to the highest."""
    leniency: Share = 0
    """On uneven ground the rewards for a tidy gait lose this share of their weight, or climbing would not pay."""
    flat_share: Share = 0.15
    """Share of the simulations on flat ground. The four shares are divided by their sum."""
    stairs_share: Share = 0.55
    """Share on stairs."""
    slope_share: Share = 0.1
    """Share on slopes."""
    rubble_share: Share = 0.2
    """Share on rubble."""

    @model_validator(mode="after")
    def _some_ground(self) -> Self:
        if not self.flat_share + self.stairs_share + self.slope_share + self.rubble_share:
            raise ValueError("the four shares cannot all be 0")
        return self


class TaskSettings(Schema):
    """All that is needed to build a task."""

    ground: Literal["flat", "rough"] = "flat"
    """What a legged robot trains on."""
    fallen: bool = False
    """Learn to get up, not to walk. `pretrain` sets it for the part of a run that is in the folder `recovery`."""
    inputs: Literal["body", "raw", "normalised", "relative"] = "raw"
    """What a benchmark's networks see: all in the body's frame, or the observation. `relative` is `plain`'s."""
    fall_value: float | None = None
    """A fall ends the episode, with this value. With null, nothing ends an episode early."""
    robot: RobotSettings = RobotSettings()
    randomize: RandomizeSettings = RandomizeSettings()
    terrain: TerrainSettings = TerrainSettings()
    pictures: PictureSettings = PictureSettings()
    gym: GymSettings = GymSettings()

    def without_bumps(self) -> Self:
        """The settings for a model that has no height field."""
        return self.model_copy(update={"randomize": self.randomize.model_copy(update={"roughness": 0})})

    @property
    @abstractmethod
    def episode_steps(self) -> int:
        """The length of a training episode."""

    @property
    @abstractmethod
    def embedding_size(self) -> int:
        """The number of φ's dimensions."""
