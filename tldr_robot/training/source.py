"""What `pretrain --from` starts from, and which of its settings the new run takes over."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from tldr_robot import paths
from tldr_robot.bundle.manifest import POLICY, RECOVERY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.schema import validate
from tldr_robot.errors import InputError
from tldr_robot.robot.description import Robot
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.safety.builtin import BUILTIN
from tldr_robot.tasks import TaskSpec
from tldr_robot.training.recovery import trained_recovery
from tldr_robot.training.settings import Settings, load_settings
from tldr_robot.training.stored import migrate
from tldr_robot.training.stored.run_folder import Run

GAIT = {"clock_hz", "action_range", "sideways_range", "preload", "action_rate", "history"}
"""The `robot` settings that give a policy's memory and actions their meaning."""
SPEEDS = {"speed_range", "default_speed"}


@dataclass(frozen=True)
class Source:
    """A bundle or a run that holds a walking policy."""

    stored: Bundle | Run
    robot: Robot
    settings: Settings
    load: float
    """The factor by which the new robot's payload burdens it more than the source's did."""

    @classmethod
    def open(cls, name: str, spec: TaskSpec) -> Self:
        """Open a folder or a shipped bundle, and refuse one that cannot walk the robot of `spec`."""
        if spec.robot is None:
            raise InputError(f"--from is for legged robots, and {spec.name} is not one.")
        stored: Bundle | Run
        if Path(name, paths.RUN_RECORD).is_file():
            stored = Run.open(name)
            task, robot, settings = stored.spec.name, stored.spec.robot, stored.settings
        else:
            stored = Bundle.open(name)
            task, robot = stored.manifest.task, stored.manifest.robot
            settings = validate(Settings, migrate.settings(stored.manifest.settings), stored.path / paths.MANIFEST)
        if robot is None:
            raise InputError(f"--from: {name} is of the task {task!r}, which is not a legged robot.")
        if settings.fallen or (isinstance(stored, Bundle) and POLICY not in stored.graphs):
            raise InputError(f"--from: {name} has no policy that walks to a goal.")
        if not _built_alike(robot, spec.robot):
            raise InputError(
                f"--from: {name} is of a robot whose legs, joints or control rate differ from those of {spec.name}, "
                "or are in another order. Leave --from out."
            )
        return cls(stored, robot, settings, spec.robot.mass / spec.robot.unladen_mass * robot.unladen_mass / robot.mass)

    @property
    def gets_up(self) -> bool:
        return (
            RECOVERY in self.stored.graphs if isinstance(self.stored, Bundle) else bool(trained_recovery(self.stored))
        )

    def settings_for(self, task: str, family: str, config: Path | None, changes: Mapping[str, Any]) -> Settings:
        """Today's settings, with the source's ground, gait, speeds and sizes of networks, and then the user's.

        A policy that moves up to rough ground keeps only its cadence, since it will need longer reach and more memory.
        The safety weights are kept if the policy is to do just what it did before. A greater load lowers the speed.
        """
        old = self.settings
        kept: dict[str, Any] = {"ground": old.ground}
        ground = load_settings(task, family, config, changes, kept).ground
        gait = {"clock_hz"} if (old.ground, ground) == ("flat", "rough") else GAIT
        kept["robot"] = old.robot.model_dump(include=gait | SPEEDS)
        if old.learner == "ppo":
            kept |= old.model_dump(include={"ppo": {"width", "depth"}, "encoder": {"width", "depth"}})
        new = load_settings(task, family, config, changes, kept)
        if (new.learner, new.method, new.fallen) != ("ppo", "tldr", False):
            raise InputError("--from trains a walking policy by TLDR with PPO. Leave out what asks for anything else.")
        if (old.ground, old.robot) == (new.ground, new.robot):
            kept["safety"] = {name: old.safety.get(name, 0) for name in BUILTIN if name in old.safety | new.safety}
        if self.load > 1.01:
            slowest, fastest = new.robot.speed_range
            slower = (old.robot.default_speed or old.robot.speed_range[1]) / self.load**0.5
            kept["robot"]["default_speed"] = min(max(round(slower, 2), slowest), fastest)
        return load_settings(task, family, config, changes, kept)


def _built_alike(one: Robot, other: Robot) -> bool:
    """Whether each joint moves the same foot in the same way, at the same rate."""
    if (one.control.hz, len(one.joints), len(one.feet)) != (other.control.hz, len(other.joints), len(other.feet)):
        return False
    a, b = (Kinematics(robot).feet(robot.home_pose) for robot in (one, other))
    same_corners = (np.sign(a.position) == np.sign(b.position)).all()
    return bool(same_corners and ((a.jacobian * b.jacobian).sum((0, 1)) > 0).all())
