"""Settings of what the networks see, and of how their actions are applied."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from tldr_robot.config.fields import PositiveRange, Rate, Share, Width
from tldr_robot.config.schema import Schema


class RobotSettings(Schema):
    """Legged robots."""

    model: str = "builtin"
    """`builtin`, `menagerie` (the package), or the folder of a Menagerie checkout."""
    cheap_contacts: bool = True
    """Train with longer steps, pyramidal cones, and only floor contacts of each body's first shape."""
    timestep: float = Field(0.005, ge=0.001, le=0.02)
    """The length of those steps, in seconds."""
    action_range: PositiveFloat = 0.65
    """How far a joint target may be from the home pose, in radians."""
    sideways_range: Rate = 1
    """The share of that for joints that move a foot sideways."""
    preload: NonNegativeFloat = 0
    """An action of zero holds the home pose under this many times the robot's weight."""
    folded: bool = False
    """Getting up takes the lying pose for its home and its goal, since folded legs do not catch on each other."""
    action_rate: Rate = 1
    """How far the targets move toward the action in one step; 1 is no smoothing."""
    poses: bool = False
    """A goal has a heading, which φ sees too. Otherwise it is a point."""
    feet_share: Share = 0
    """The position that φ sees is this far from the trunk toward the middle of the feet..."""
    lead: NonNegativeFloat = 0
    """...and this many standing heights ahead of that."""
    clock_hz: float = Field(0, ge=0, le=10)
    """Turns per second of the clock that the policy sees; 0 stops it."""
    speed_range: PositiveRange = (0.3, 1.3)
    """Each episode's speed limit is drawn from here, in m/s. The top is the bundle's default."""
    default_speed: PositiveFloat | None = None
    """A lower default for the bundle's speed limit, in m/s. It does not change training."""
    history: bool = False
    """The memory also holds the last step's joint speeds, and how far each joint has lately lagged its target."""
    clearance: Rate = 0.2
    """The safety rewards want a foot lifted by this share of the standing height."""
    stand_still: bool = False
    """While the speed limit is zero, the goal is the state that the robot is in, and the clock runs down."""
    stop_share: float = Field(0, ge=0, le=0.5)
    """Share of the time, in spells of about a second, for which the speed limit is zero."""


class PictureSettings(Schema):
    """Tasks from pixels."""

    encoder: Literal["pictures", "state"] = "pictures"
    """What φ is given. `state` is the paper's analysis."""
    policy: Literal["phi", "pictures", "state"] = "pictures"
    """What the policies are given: φ's features and φ(g) − φ(s); the pictures, through their own network; or state."""
    atari: bool = True
    """φ has the authors' three convolutions, of 32, 64 and 64 channels. The next two then size only the policies'."""
    channels: int = Field(48, ge=1, le=256)
    """Of the first convolution. Each later one doubles them and halves the picture, down to 4 × 4."""
    stride: Literal[2, 4] = 2
    """Of the first convolution."""
    features: Width = 128
    """What the convolutions make of a stack of pictures."""
    action_memory: tuple[Rate, ...] = ()
    """Policies that see pictures also see a running average of their own actions at each of these rates."""
    refresh: PositiveInt | None = None
    """If set, TLDR with `policy: phi` learns from stored features, renewed after each burst of this many steps of φ."""
    batch_size: int = Field(64, ge=16, le=65536)
    """Steps in a batch of φ, when `refresh` is set."""
    beyond: NonNegativeFloat = 0
    """When `refresh` is set, goals are moved up to this many of φ's units further away, as by `goal.beyond`."""
