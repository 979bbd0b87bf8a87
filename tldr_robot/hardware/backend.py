"""The policy's side of the link to a real robot."""

import json
import math
import os
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, closing

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.child import python_command
from tldr_robot.errors import InputError, RunError
from tldr_robot.hardware import messages
from tldr_robot.hardware.driver import Driver, claim
from tldr_robot.hardware.link import LAST_PACKETS, PATIENCE, PERIOD, Link, LinkSettings, Order, Report
from tldr_robot.hardware.mailbox import Mailbox, shared_file
from tldr_robot.hardware.tap import TapReader
from tldr_robot.hardware.wire import Wire, likely_causes
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.robot.reading import Health, Reading
from tldr_robot.runtime.backend import Command, RealtimeBackend
from tldr_robot.runtime.clock import Clock, Watchdog
from tldr_robot.runtime.supervision.limits import Limits

_START_SECONDS = 20.0
_MANY_LOST = 20  # A healthy Go2's motors had lost 5 to 12 messages each in over an hour.


def check_bundle(driver: Driver, bundle: Bundle, allow_unready: bool) -> None:
    """Raise InputError for a bundle that must not drive the driver's robot."""
    manifest, robot, real, title = bundle.manifest, bundle.robot, load_robot(driver.name), driver.title
    same_joints = sorted(robot.joint_names) == sorted(real.joint_names)
    if robot.name != real.name or not same_joints or sorted(name[:2] for name in robot.feet) != sorted(messages.LEGS):
        raise InputError(f"{bundle.path} is for the robot {robot.name!r}, with its own joints, not for the {title}.")
    joints = {joint.name: joint for joint in real.joints}
    for joint in robot.joints:
        (low, high), most = joints[joint.name].range, joints[joint.name].max_torque
        if joint.range[0] < low - 1e-3 or joint.range[1] > high + 1e-3 or joint.max_torque > most:
            raise InputError(f"{bundle.path} gives {joint.name} more range or torque than the {title} has.")
    stand = [robot.control.stand_kp] * messages.MOTORS, [robot.control.stand_kd] * messages.MOTORS
    for kp, kd in ((manifest.kp, manifest.kd), stand):
        try:
            driver.encode_command(messages.MotorCommand(kp=kp, kd=kd))
        except messages.WireError:
            raise InputError(f"{bundle.path} has gains too large for the {title}'s packets.") from None
    if (problem := manifest.unready) and not allow_unready:
        raise InputError(f"{bundle.path} {problem}. To put it on a robot all the same, add --allow-unready.")


def link_settings(driver: Driver, limits: Limits) -> LinkSettings:
    robot = load_robot(driver.name)
    torques = dict(zip(robot.joint_names, limits.torques(robot).tolist(), strict=True))
    on_wire = [torques[name] for name in messages.JOINT_NAMES]
    return LinkSettings(on_wire, limits.power, limits.silence, robot.control.stand_kd, limits.tilt)


class LinkProcess:
    """The link, in a session of its own, out of reach of the terminal's signals.

    This process keeps a `wire` of its own, so that it can damp the robot if the link fails.

    Attributes:
        hand_back: Whether `close` may give the robot back to its own controller.
    """

    def __init__(
        self, driver: Driver, address: str, local_port: int, settings: LinkSettings, tap: TapReader | None = None
    ) -> None:
        if os.name != "posix":
            raise InputError(f"Driving the {driver.title} needs Linux or macOS.")
        self.settings, self.hand_back = settings, False
        with ExitStack() as held:
            # The packets of a second `run` or `check` on this computer would mix with ours.
            ours = held.enter_context(claim(address, f"Another tldr-robot is talking to {address}. Stop it first."))
            transport = held.enter_context(closing(driver.connect(address, local_port)))
            held.callback(lambda: driver.give_back(transport, self.hand_back))
            driver.take_control(transport)
            files = {name: held.enter_context(shared_file()).fileno() for name in ("orders", "reports")}
            self.orders, self.reports = Mailbox(files["orders"]), Mailbox(files["reports"])
            self.wire = Wire(driver, transport, address)
            files |= {"tap": tap.far_end} if tap else {}
            arguments = {"robot": driver.name, "address": address, "settings": settings, "parent": os.getpid()}
            arguments["descriptors"] = transport.descriptors()
            command, environment = python_command(f"{__package__}.link", json.dumps(arguments | files))
            self._process = subprocess.Popen(
                command,
                env=environment,
                pass_fds=[*transport.descriptors(), ours.fileno(), *files.values()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._held = held.pop_all()

    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        """Kill the link without waiting. A link that is only stopped must not wake up later and send an old command."""
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._held.close()


class RobotBackend(RealtimeBackend):
    """Joints and feet are matched to the wire's by name. A command with no stiffness goes out as damping.

    Attributes:
        hand_back: Whether `close` may give the robot back to its own controller, which could stand it up. Set it only
            when all has ended well, with the robot on the floor.
        simulator: As for `Transport`.
    """

    hand_back = False

    def __init__(self, robot: Robot, link: LinkProcess, clock: Clock) -> None:
        self._link, self._clock, self.driver = link, clock, link.wire.driver
        self.simulator = link.wire.transport.simulator
        self._joints = np.array([messages.JOINT_NAMES.index(name) for name in robot.joint_names])
        self._slots = np.argsort(self._joints)
        self._feet = [messages.LEGS.index(name[:2]) for name in robot.feet]
        self._order = Order()
        self._reports = link.reports
        self._watchdog = Watchdog()
        self._heard = clock.now()  # When the link last gave a sign of life.
        self._stand_in: Link | None = None
        self._reading: Reading | None = None
        self._first_lost: Sequence[int] | None = None
        give_up = clock.now() + _START_SECONDS
        while not link.reports.newest()[0]:
            if not link.alive() or clock.now() > give_up:
                raise RunError("The link's process did not start.")
            clock.sleep(PERIOD)

    @classmethod
    def connect(
        cls,
        driver: Driver,
        robot: Robot,
        address: str,
        limits: Limits,
        local_port: int = 0,
        tap: TapReader | None = None,
    ) -> "RobotBackend":
        """Start the link. It sends damping until it is told otherwise."""
        link = LinkProcess(driver, driver.parse_address(address), local_port, link_settings(driver, limits), tap)
        try:
            return cls(robot, link, Clock())
        except BaseException:
            link.close()
            raise

    @property
    def report(self) -> Report:
        return Report(*self._reports.newest()[1])

    def read(self) -> Reading | None:
        self.pulse()
        report = self.report
        if report.packet and (self._reading is None or report.time > self._reading.time):
            state, joints = self.driver.decode_state(report.packet), self._joints
            lx, rx, ry, ly = (max(-1.0, min(1.0, stick)) if math.isfinite(stick) else 0.0 for stick in state.sticks)
            self._reading = Reading(
                time=report.time,
                orientation=np.array(state.quaternion),
                angular_velocity=np.array(state.gyroscope),
                acceleration=np.array(state.accelerometer),
                joint_position=np.array(state.q)[joints],
                joint_velocity=np.array(state.dq)[joints],
                joint_torque=np.array(state.tau)[joints],
                foot_force=np.array(state.foot_force, float)[self._feet],
                temperature=np.array(state.temperature, float)[joints],
                buttons=messages.button_names(state.buttons),
                sticks=(lx, rx, ry, ly),
                health=self._health(state),
                battery=state.battery,
            )
        return self._reading

    def _health(self, state: messages.RobotState) -> Health:
        mode = np.array(state.mode)[self._joints]
        return Health(
            servo=mode == self.driver.servo_mode,
            motor_mode=mode,
            motor_error=np.reshape(state.error, (-1, 2))[self._joints],
            euler=np.array(state.rpy),
            imu_temperature=state.imu_temperature,
            tick=state.tick,
            remote=state.remote,
            low_level=state.low_level,
            warnings=self._losses(state),
        )

    def _losses(self, state: messages.RobotState) -> tuple[tuple[str, str], ...]:
        """The counts run from when the robot was switched on, so only their growth says anything."""
        self._first_lost = self._first_lost or state.lost
        return tuple(
            (f"lost {name}", f"The motor of {name} has lost {now - first} messages since the start. Check its cable.")
            for name, first, now in zip(messages.JOINT_NAMES, self._first_lost, state.lost, strict=True)
            if now - first >= _MANY_LOST
        )

    def send(self, command: Command) -> None:
        kp, kd, target = (values[self._slots].tolist() for values in (command.kp, command.kd, command.target))
        stiff = Order((kp, kd, target), guard_tilt=self.guard_tilt, latch_tilt=self.latch_tilt)
        self._order = stiff if any(kp) and not self.fault else Order()
        self._link.orders.post(tuple(self._order))

    def pulse(self) -> None:
        now = self._clock.now()
        if self._stand_in is None:
            self._link.orders.post(tuple(self._order))
            self._watch_link(now)
        if self._stand_in is not None:
            self._stand_in.tick(now)

    def _watch_link(self, now: float) -> None:
        alive = self._link.alive()  # Ask before reading the report, which may say why the link ended.
        limit = self._link.settings.silence if self._order.gains_and_target else PATIENCE
        report = self.report
        self.fault, self.damping, self.toppled = self.fault or report.fault, report.damping, report.toppled
        if not (silence := self._watchdog.silence(now, self._reports.newest()[0])):
            self._heard = now
        if not alive:
            self._take_over("the link's process died")
        elif silence > limit:
            self._take_over(f"the link's process hung for {limit * 1000:.0f} ms")

    def _take_over(self, cause: str) -> None:
        """Run a link in this process. Nobody gives it orders, so all it sends is damping."""
        self._link.kill()
        self.fault = self.fault or cause
        wire, last = self._link.wire, self.report
        wire.counts, wire.notes = dict(last.counts), dict(last.notes)
        self._reports = Mailbox()
        self._stand_in = Link(wire, Mailbox(), self._reports, self._link.settings._replace(damping=last.damping))
        self._stand_in.tick(self._clock.now())

    def own_silence(self) -> str | None:
        """On a busy computer the watchdog runs slow, and readings go stale before it has named the link."""
        now = self._clock.now()
        if (silence := now - self._heard) > (now - self.report.time) / 2:
            return f"the link's process hung for {silence * 1000:.0f} ms"
        return None

    def likely_causes(self) -> list[str]:
        return likely_causes(self.driver, self.report.counts, self.report.notes)

    def unmoved_causes(self) -> list[str]:
        return self.driver.unmoved_causes(self.report.packet)

    def counts(self) -> dict[str, int]:
        return dict(self.report.counts)

    def close(self) -> None:
        """Leave the robot damped. Both processes send damping, so either may hang or die meanwhile."""
        self._link.orders.post(tuple(Order(end=True)))
        damping = self._link.settings.damping_packet(self.driver)
        try:
            for left in range(LAST_PACKETS, 0, -1):
                if left == LAST_PACKETS // 2:  # Ours must be the last packets, even if the link is stuck.
                    self._link.kill()
                self._link.wire.send(damping)
                self._clock.sleep(PERIOD)
        finally:
            self._link.hand_back = self.hand_back
            self._link.close()
