"""The small process that talks to the robot at 500 Hz, and damps it when the policy's process cannot.

The robot keeps its last command in force for ever, so this process outlives its parent for long enough to
replace that command. Once it has a fault, it sends nothing but damping.
"""

import gc
import json
import math
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from tldr_robot.hardware import messages
from tldr_robot.hardware.driver import Driver, find_driver
from tldr_robot.hardware.mailbox import Mailbox
from tldr_robot.hardware.tap import TapWriter
from tldr_robot.hardware.wire import Wire
from tldr_robot.runtime.clock import Clock, Pacer, Watchdog
from tldr_robot.runtime.supervision.effort import limit_effort
from tldr_robot.runtime.supervision.motors import describe_motor

PERIOD = 0.002
LAST_PACKETS = 100
"""Damping packets sent before ending: enough that some get through a bad network."""
PATIENCE = 5.0
"""Seconds that the parent may be silent while the motors have no stiffness."""
PRIORITY = 50
EMERGENCY_STOP = "the remote's L2+B"
SOFT_DAMPING = 1 / 3
"""The part of the usual damping that is sent after a motor has switched itself off. With more, the three good legs
hold their side up while the fourth gives way, and the robot rolls over. `benchmarks/stops.py` measures this."""
_TILTED_STATES = 3  # It looks at ten times as many states as the supervisor, so one odd sample must not count.
_EMERGENCY = messages.button_mask(["L2", "B"])


class LinkSettings(NamedTuple):
    max_torque: list[float]
    max_power: float
    silence: float
    damping: float
    max_tilt: float
    """In degrees."""

    def damping_packet(self, driver: Driver) -> bytes:
        return driver.encode_command(messages.MotorCommand(kd=[self.damping] * messages.MOTORS))


class Order(NamedTuple):
    """From the policy's process. Posting it again, unchanged, is that process's sign of life."""

    gains_and_target: tuple[list[float], list[float], list[float]] | None = None
    """kp, kd and target; None for damping."""
    end: bool = False
    guard_tilt: bool = True
    latch_tilt: bool = True
    """If False, a tilt is no fault. It is damped all the same, until an order of damping shows that it was seen."""


class Report(NamedTuple):
    """From the link, after every packet that it sends."""

    packet: bytes
    time: float
    counts: dict[str, int]
    notes: dict[str, Any]
    fault: str | None
    damping: float
    toppled: str | None = None


class Link:
    def __init__(
        self,
        wire: Wire,
        orders: Mailbox,
        reports: Mailbox,
        settings: LinkSettings,
        parent_alive: Callable[[], bool] = lambda: True,
    ) -> None:
        self.wire, self._orders, self._reports = wire, orders, reports
        self._settings, self._parent_alive = settings, parent_alive
        self.damping = settings.damping_packet(wire.driver)
        self._parent, self._robot = Watchdog(), Watchdog()
        self._packets_left: int | None = None
        self._encoded: tuple[messages.MotorCommand | None, bytes] = (None, b"")
        self._tilted = 0
        self.fault: str | None = None
        self._toppled: str | None = None

    @property
    def ended(self) -> bool:
        return self._packets_left is not None and self._packets_left <= 0

    def tick(self, now: float) -> None:
        """Take in what has come, and send one packet."""
        wire = self.wire
        if cause := wire.transport.fault or wire.notes.get("stranger"):
            self._fail(cause)
        serial, message = self._orders.newest()
        order = Order(*message or ())
        if order.gains_and_target is None:
            self._toppled = None
        for state in wire.receive(now):
            self._inspect(state, order)
        self._watch(now, serial, order)
        packet = self._packet(order)
        wire.send(packet)
        wire.log(now, packet, sent=True)
        damping = self._settings.damping
        self._reports.post((wire.packet, wire.time, wire.counts, wire.notes, self.fault, damping, self._toppled))
        if self._packets_left is not None:
            self._packets_left -= 1

    def _fail(self, cause: str) -> None:
        self.fault = self.fault or cause

    def _end(self) -> None:
        if self._packets_left is None:
            self._packets_left = LAST_PACKETS

    def _inspect(self, state: messages.RobotState, order: Order) -> None:
        """Look for the faults that cannot wait for the policy's process, which may be paused."""
        if state.buttons & _EMERGENCY == _EMERGENCY:
            self._fail(EMERGENCY_STOP)
        if self.fault or order.gains_and_target is None:
            return
        driver, settings = self.wire.driver, self._settings
        if off := [j for j, mode in enumerate(state.mode) if mode != driver.servo_mode]:
            self._fail(
                ", ".join(describe_motor(messages.JOINT_NAMES[j], state.mode[j], state.error[2 * j]) for j in off)
            )
            self._settings = settings._replace(damping=SOFT_DAMPING * settings.damping)
            self.damping = self._settings.damping_packet(driver)
        w, x, y, z = state.quaternion
        degrees = math.degrees(2 * math.atan2(math.hypot(x, y), math.hypot(w, z)))
        self._tilted = self._tilted + 1 if order.guard_tilt and degrees > settings.max_tilt else 0
        if self._tilted >= _TILTED_STATES:
            self._toppled = f"tilt of {degrees:.1f}°, past the limit of {settings.max_tilt:g}°"
            if order.latch_tilt:
                self._fail(self._toppled)

    def _watch(self, now: float, serial: int, order: Order) -> None:
        stiff = order.gains_and_target is not None
        limit = self._settings.silence
        if self._robot.silence(now, self.wire.counts["accepted"]) > limit and stiff and self.wire.state:
            self._fail(f"stale state: none from the robot for {limit * 1000:.0f} ms")
        limit = limit if stiff else PATIENCE
        if not self._parent_alive():
            self._fail("the policy's process died")
            self._end()
        elif self._parent.silence(now, serial) > limit:
            self._fail(f"the policy's process hung for {limit * 1000:.0f} ms")
            self._end()
        elif order.end:
            self._end()

    def _packet(self, order: Order) -> bytes:
        state, settings = self.wire.state, self._settings
        stopped = self.fault or self._toppled or self._packets_left is not None
        if stopped or state is None or order.gains_and_target is None:
            return self.damping
        kp, kd, target = order.gains_and_target
        try:
            messages.require_finite(target)  # The limit would turn an infinite target into a finite one.
            target = limit_effort(target, kp, kd, state.q, state.dq, settings.max_torque, settings.max_power)
            command = messages.MotorCommand(q=target, kp=kp, kd=kd)
            if command != self._encoded[0]:  # Most packets repeat the one before.
                self._encoded = command, self.wire.driver.encode_command(command)
            return self._encoded[1]
        except ValueError as error:
            self._fail(f"a command could not be sent: {error}")
            return self.damping


def raise_other_threads(level: int) -> None:
    """Give real-time priority to this process's threads that are not Python's, where Linux allows it.

    DDS receives on threads of its own. At ordinary priority, a busy computer would hold every packet up there.
    """
    pythons = {thread.native_id for thread in threading.enumerate()}
    with suppress(AttributeError, OSError):
        for thread in set(map(int, os.listdir("/proc/self/task"))) - pythons:
            os.sched_setscheduler(thread, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(level))


def main(arguments: dict[str, Any]) -> None:
    # A service manager signals every process at once. The parent then needs this one to lie down with.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP):
        signal.signal(number, signal.SIG_IGN)
    gc.disable()  # Nothing here makes a reference cycle.
    driver, address = find_driver(arguments["robot"]), arguments["address"]
    transport = driver.rejoin(address, arguments["descriptors"])
    link = Link(
        Wire(driver, transport, address, TapWriter(arguments["tap"]) if "tap" in arguments else None),
        Mailbox(arguments["orders"]),
        Mailbox(arguments["reports"]),
        LinkSettings(*arguments["settings"]),
        parent_alive=lambda: os.getppid() == arguments["parent"],
    )
    clock = Clock()
    pacer = Pacer(PERIOD, clock)
    with clock.resident(), clock.priority(PRIORITY):
        raise_other_threads(PRIORITY - 1)
        try:
            while not link.ended:
                pacer.wait()
                link.tick(clock.now())
        finally:
            link.wire.send(link.damping)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
