"""`calibrate`: sweep the joints of a hanging robot, and log them. Like `run`, it needs no simulator."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from tldr_robot.bundle.manifest import POLICY, Manifest, Ports, legged_fields
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.schema import validate
from tldr_robot.hardware.backend import RobotBackend
from tldr_robot.hardware.driver import find_driver
from tldr_robot.hardware.tap import TapReader
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.console import Console, ask_before_contact, signals_to
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.loop import drive
from tldr_robot.runtime.mission import Mission
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.runtime.recording.log import LogWriter
from tldr_robot.runtime.supervision.calibration import KD, KP, Calibrator, middle_pose
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.supervision.supervisor import Summary
from tldr_robot.runtime.watch import Inbox

TORQUE = 0.3
"""The part of each motor's torque that may be used. Legs in the air need less."""
_PLAN = "The robot must hang by its trunk, with nothing in reach of its legs. They will swing for about a minute."


class _NoPolicy(Bundle):
    """It tells the supervisor and the log the robot, the pose and the gains. Its policy is empty, and is never run."""

    def session(self, name: str, provider: str = "cpu") -> None:
        return None


def idle_mission(robot: Robot, inbox: Inbox) -> Mission:
    """A mission with no goal and no policy, so that a robot can be measured before it has a bundle."""
    joints = len(robot.joints)
    soft = {"kp": [KP] * joints, "kd": [KD] * joints, "default_pose": middle_pose(robot).tolist()}
    fields: dict[str, Any] = legged_fields(robot, None, None) | soft | {"speed_range": None, "defaults": {}}
    empty = {"graphs": {POLICY: Ports(inputs={}, outputs={})}, "sha256": {POLICY: ""}, "settings": {}, "scores": {}}
    manifest = Manifest(task=robot.name, robot=robot, seed=0, **fields, **empty)
    return Mission(Navigator(Controller(_NoPolicy(Path(), manifest, {}))), inbox, hardware=True)


def calibrate(
    name: str, address: str, log: Path, local_port: int, limits: Mapping[str, Any], yes: bool, no_remote: bool
) -> Summary:
    """The arguments are as for `run`. The log is whole if the result has no `stop`."""
    driver, inbox = find_driver(name), Inbox()
    driver.parse_address(address)
    robot, checked = load_robot(driver.name), validate(Limits, {**driver.limits, "torque": TORQUE, **limits}, "Limits")
    mission, settings = idle_mission(robot, inbox), {"backend": driver.name, "limits": checked.model_dump()}
    manifest, inbox.armed = mission.navigator.controller.bundle.manifest, yes
    with ExitStack() as stack:
        tap = stack.enter_context(closing(TapReader()))
        writer = stack.enter_context(closing(LogWriter(log, manifest, settings, tap)))
        stack.enter_context(signals_to(inbox))
        if not ask_before_contact(inbox, Clock(), _PLAN, driver.advice):
            return Summary(stop=inbox.damp_cause or inbox.stop_cause)
        with closing(RobotBackend.connect(driver, robot, address, checked, local_port, tap)) as backend:
            console = stack.enter_context(closing(Console(inbox, quiet=False, realtime=True, plan=_PLAN)))
            calibrator = Calibrator(mission, backend, checked, no_remote)
            drive(backend, calibrator, [writer, console], Clock())
    if writer.error and not calibrator.summary.stop:
        calibrator.summary.stop = f"the log could not be written: {writer.error}"
    return calibrator.summary
