"""The arguments of `run` in groups, each with its own checks. `run` describes the fields."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.schema import validate
from tldr_robot.errors import InputError
from tldr_robot.hardware.backend import RobotBackend
from tldr_robot.hardware.driver import Driver, find_driver
from tldr_robot.hardware.tap import TapReader
from tldr_robot.runtime.backend import Backend
from tldr_robot.runtime.navigation.navigator import Goal
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.teleop import has_terminal
from tldr_robot.runtime.watch import Inbox, Watcher
from tldr_robot.session.world import World
from tldr_robot.simulators.registry import SIMULATORS, open_simulator

LEAST_FENCE, FENCE_MARGIN = 5.0, 3.0


@dataclass(frozen=True)
class Mission:
    """Where the robot goes, and within which limits."""

    goals: list[Goal]
    max_speed: float | None
    limits: Mapping[str, Any] | None
    stand: bool
    get_up: bool = False

    def bounds(self, driver: Driver | None, world: World) -> Limits:
        """The limits, checked. A real robot always has a fence: a place's own, or else a circle round the start."""
        limits = validate(Limits, getattr(driver, "limits", {}) | dict(self.limits or {}), "Limits")
        if driver and limits.fence is None and world.place is None:
            reach = [math.dist(goal[:2], world.start[:2]) + FENCE_MARGIN for goal in self.goals]
            return limits.model_copy(update={"fence": round(max([LEAST_FENCE, *reach]), 1)})
        return limits


@dataclass(frozen=True)
class Machine:
    """What is driven, and what runs the policy."""

    backend: str
    address: str | None
    local_port: int
    allow_unready: bool
    model: str
    provider: str

    @property
    def driver(self) -> Driver | None:
        """None for a simulator."""
        return None if self.backend in SIMULATORS else find_driver(self.backend)

    def check(self) -> None:
        """Raise InputError if an option does not fit the back end."""
        if (driver := self.driver) is None:
            if self.address is not None or self.local_port:
                raise InputError("--address and --local-port are for a real robot. Add --backend a1.")
        elif self.address is None:
            needs = f"--backend {driver.name} needs --address {driver.address_form}"
            raise InputError(f"{needs}. To rehearse, start: tldr-robot emulate --robot {driver.name}")
        elif self.model != "builtin":
            raise InputError("--model is for the simulator, and the back end is a real robot.")
        else:
            driver.parse_address(self.address)

    def open(self, bundle: Bundle, limits: Limits, world: World, tap: TapReader | None) -> Backend:
        if driver := self.driver:
            return RobotBackend.connect(driver, bundle.robot, str(self.address), limits, self.local_port, tap)
        return open_simulator(self.backend, bundle, self.model, scene=world.scene, start=world.start)


@dataclass(frozen=True)
class Operator:
    """How a person or a program takes part in the run."""

    inbox: Inbox | None
    yes: bool
    quiet: bool
    teleop: bool
    ros: bool | int | str
    ros_interface: str | None

    @property
    def speaks_ros(self) -> bool:
        """Domain 0 counts too, though it is falsy."""
        return self.ros is not False and self.ros is not None

    @property
    def steers(self) -> bool:
        """Whether someone may send the robot on at any time, so that the run lasts until it is stopped."""
        return self.teleop or self.speaks_ros

    def check(self, hardware: bool) -> None:
        if self.ros_interface is not None and not self.speaks_ros:
            raise InputError("--ros-interface needs --ros.")
        if self.teleop and not (hardware or has_terminal()):
            raise InputError("--teleop in a simulator reads the keyboard, so it needs a terminal.")


@dataclass(frozen=True)
class Outputs:
    """What follows the run."""

    log: str | Path | None
    video: str | Path | None
    view: bool
    watchers: list[Watcher]
