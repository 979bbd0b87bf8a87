"""`check`: listen to a limp robot, and judge the link, the sensors and this computer."""

from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from tldr_robot.errors import InputError, RunError
from tldr_robot.hardware.backend import RobotBackend
from tldr_robot.hardware.driver import find_driver
from tldr_robot.hardware.link import EMERGENCY_STOP
from tldr_robot.hardware.messages import LEGS, button_names
from tldr_robot.hardware.wire import COUNTS, DROPS
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.robot.frames import GRAVITY, rotation_matrix, tilt
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.clock import Clock, Pacer
from tldr_robot.runtime.console import ask_before_contact, say
from tldr_robot.runtime.loop import undisturbed
from tldr_robot.runtime.supervision.health import concerns, motors_off
from tldr_robot.runtime.supervision.limits import WARM, Limits, joints_out_of_range
from tldr_robot.runtime.supervision.posture import ADVICE, Posture, judge_posture
from tldr_robot.runtime.timing import Timing, format_percentiles
from tldr_robot.runtime.watch import Inbox

_ANSWER_SECONDS = 2.0
_REMOTE_SECONDS = 15.0
_LEAST_RATE, _LEAST_SIMULATED_RATE = 400, 160  # A robot sends 500 states a second, and the vendor's simulator 200.


class Finding(NamedTuple):
    name: str
    passed: bool | None
    """None for a figure that is only for information."""
    found: str
    expected: str = ""


def check(
    address: str,
    seconds: float = 3.0,
    local_port: int = 0,
    robot: str = "a1",
    yes: bool = False,
    hand_back: bool = False,
) -> dict[str, Any]:
    """Do what `tldr-robot check` does, and return what its `--json` prints.

    Unless `yes`, the operator is asked before the first packet, and then asked to press L2+B. With `hand_back`, a
    robot that passes on the floor is given back to its own controller, which may stand it up.
    """
    if not 0.5 <= seconds <= 3600:
        raise InputError(f"--seconds must be from 0.5 to 3600 (got {seconds:g}).")
    driver, clock, inbox = find_driver(robot), Clock(), Inbox()
    description = load_robot(driver.name)
    driver.parse_address(address)
    inbox.armed = yes
    ask_before_contact(inbox, clock, driver.advice)
    try:
        backend = RobotBackend.connect(driver, description, address, Limits(**driver.limits), local_port)
    except RunError as error:  # A Go2 must be found and released before the link may send.
        found, *causes = str(error).replace(" Likely causes:", "").split("\n  - ")
        return _result([Finding("Link", False, found)], causes, dict.fromkeys(COUNTS, 0))
    with closing(backend):
        return examine(backend, description, seconds, clock, not yes, hand_back)


def examine(
    backend: RobotBackend, robot: Robot, seconds: float, clock: Clock, attended: bool = False, hand_back: bool = False
) -> dict[str, Any]:
    """The back end is never sent a command, so all that goes out is damping."""
    timing, readings = Timing(), []
    with undisturbed(clock) as timing.realtime_priority:
        pacer, start = Pacer(1 / robot.control.hz, clock, backend.pulse), clock.now()
        while backend.read() is None and not backend.fault and clock.now() - start < _ANSWER_SECONDS:
            pacer.wait()
        before, start = backend.counts(), clock.now()
        while clock.now() - start < seconds and (reading := backend.read()):
            readings.append(reading)
            timing.add(*pacer.wait(), latency=0, walking=False)
    after = backend.counts()
    limits = Limits(**backend.driver.limits)
    if not readings:
        silent = Finding("Link", False, "no valid state" + ("" if backend.fault else f" in {_ANSWER_SECONDS:g} s"))
        return _result([silent], backend.likely_causes(), after)
    last, counts = readings[-1], {name: after[name] - before[name] for name in after}
    posture = judge_posture(robot, last.joint_position, limits.pose)
    findings = [
        *_link(counts, start, clock.now(), robot.control.hz, backend),
        *_imu(readings),
        *_legs(readings, robot, posture, limits),
        *_motors(readings, robot),
    ]
    if (charge := last.battery) is not None:
        findings.append(Finding("Battery", charge > limits.battery, f"{charge:g}%", f"over {limits.battery:g}%"))
    findings += [_remote(backend, clock, attended), _computer(timing)]
    if backend.fault not in (None, EMERGENCY_STOP):
        findings.append(Finding("Link fault", False, str(backend.fault)))
    causes = [] if findings[0].passed else backend.likely_causes()
    if posture.wrong:
        causes.append(f"the legs are not in place, or the robot was switched on in another pose. {ADVICE}")
    if last.health and not last.health.servo.any():
        causes += backend.unmoved_causes()
    result = _result(findings, causes, after)
    backend.hand_back = hand_back and result["passed"] and not posture.hanging
    return result


def _result(findings: list[Finding], causes: list[str], packets: dict[str, int]) -> dict[str, Any]:
    return {
        "passed": all(finding.passed is not False for finding in findings),
        "checks": [finding._asdict() for finding in findings],
        "causes": causes,
        "packets": packets,
    }


def _link(counts: dict[str, int], start: float, now: float, hz: float, backend: RobotBackend) -> list[Finding]:
    seconds, report = now - start, backend.report
    answers = counts["accepted"] + counts["repeated"]  # A robot may answer faster than it measures.
    rate, new, loss = answers / seconds, counts["accepted"] / seconds, max(0.0, 1 - answers / max(1, counts["sent"]))
    found = f"{rate:.0f} states a second" + (f", {new:.0f} of them with a new tick" if counts["repeated"] else "")
    dropped = ", ".join(f"{counts[kind]} {kind}" for kind in DROPS if counts[kind] and kind != "repeated")
    gap, silence = max(report.notes["gap"], now - report.time), Limits().silence
    least = _LEAST_SIMULATED_RATE if backend.simulator else _LEAST_RATE
    if backend.driver.streams:  # States do not answer commands, so a loss shows only in their rate.
        lost = Finding("Link loss", None, "not measured: the robot sends its states unasked")
    else:
        lost = Finding("Link loss", loss <= 0.1, f"{loss:.1%} of commands got no valid state", "10% or less")
    return [
        Finding("Link rate", rate >= least and new >= 1.5 * hz, found, f"{least} or more, and {1.5 * hz:g} new"),
        lost,
        Finding("Longest gap", gap < silence, f"{gap * 1000:.0f} ms", f"under {silence * 1000:.0f} ms"),
        Finding("Dropped packets", None, dropped or "none"),
    ]


def _imu(readings: list[Reading]) -> list[Finding]:
    acceleration = np.mean([reading.acceleration for reading in readings], axis=0)
    size = float(np.linalg.norm(acceleration))
    spin = float(np.linalg.norm(np.mean([reading.angular_velocity for reading in readings], axis=0)))
    up = rotation_matrix(readings[-1].orientation)[2]
    apart = float(np.degrees(np.arccos(np.clip(up @ acceleration / max(size, 1e-9), -1, 1))))
    lean = float(np.degrees(tilt(readings[-1].orientation)))
    return [
        Finding("Accelerometer", abs(size - GRAVITY) < 1, f"{size:.2f} m/s²", f"{GRAVITY} ± 1 at rest"),
        Finding("Gyroscope", spin < 0.05, f"{spin:.3f} rad/s", "under 0.05 at rest"),
        Finding("Orientation", apart < 10, f"{apart:.1f}° from the accelerometer's vertical", "under 10°"),
        Finding("Tilt", lean < 20, f"{lean:.1f}°", "under 20°"),
    ]


def _legs(readings: list[Reading], robot: Robot, posture: Posture, limits: Limits) -> list[Finding]:
    last, cool = readings[-1], limits.temperature - WARM
    wrong = joints_out_of_range(robot, last.joint_position)
    angles = zip(LEGS, last.joint_position.reshape(len(LEGS), -1), strict=True)
    forces = zip(LEGS, np.mean([reading.foot_force for reading in readings], axis=0), strict=True)
    heat = np.max([reading.temperature for reading in readings if reading.temperature is not None], axis=0)
    hottest = f"{heat.min():.0f} to {heat.max():.0f} °C; the hottest is {robot.joint_names[heat.argmax()]}"
    pose = "; ".join(posture.wrong) or ("that of a hanging robot" if posture.hanging else "lying, with the legs folded")
    return [
        Finding("Pose at rest", not posture.wrong, pose),
        Finding("Joint ranges", not wrong, ", ".join(wrong) or "all within range", "all within range"),
        Finding("Joint angles", None, ", ".join(f"{leg} {a:.2f} {b:.2f} {c:.2f}" for leg, (a, b, c) in angles)),
        Finding("Foot-force offsets", None, ", ".join(f"{leg} {force:.0f}" for leg, force in forces) + " counts"),
        Finding("Motor temperatures", bool(heat.max() < cool), hottest, f"under {cool:g} °C"),
    ]


def _motors(readings: list[Reading], robot: Robot) -> list[Finding]:
    """The last half of the readings count, because a motor takes its mode from our first commands."""
    healths, names = [reading.health for reading in readings[len(readings) // 2 :] if reading.health], robot.joint_names
    off = dict.fromkeys(phrase for health in healths for phrase in motors_off(health, names))
    notes = {topic: text for health in healths for topic, text in concerns(health, names) if topic != "remote"}
    roll, pitch, _ = np.degrees(healths[-1].euler)
    return [
        Finding("Motor modes", not off, "; ".join(off) or "all obey"),
        Finding("IMU", None, f"roll {roll:.1f}°, pitch {pitch:.1f}° (nose down), {healths[-1].imu_temperature} °C"),
        *(Finding("Warning", None, text) for text in notes.values()),
    ]


def _remote(backend: RobotBackend, clock: Clock, attended: bool) -> Finding:
    """The proof is that the link itself stopped for L2+B, as it must in a run."""
    if backend.simulator:
        return Finding("Remote", None, "not tested in a simulator")
    if attended and backend.fault != EMERGENCY_STOP:
        say(f"Press L2 and B together on the remote, within {_REMOTE_SECONDS:g} s. Nothing will move.")
        give_up = clock.now() + _REMOTE_SECONDS
        while backend.fault is None and clock.now() < give_up:
            clock.sleep(0.02)
            backend.pulse()
    if backend.fault == EMERGENCY_STOP:
        return Finding("Remote", True, "L2+B was seen")
    reading, seen = backend.read(), ", ".join(sorted(button_names(backend.report.notes["buttons"])))
    found = f"saw {seen}, but not L2 and B together" if seen else "no button was seen"
    if reading and reading.health and not reading.health.remote:
        found += ", and the robot hears no remote"
    if attended:
        return Finding("Remote", False, found, "L2+B, which is your emergency stop")
    return Finding("Remote", None, f"unproven: {found}. Run check at a terminal, without --yes, to test L2+B")


def _computer(timing: Timing) -> Finding:
    summary = timing.summary()
    priority = "with" if summary["realtime_priority"] else "without"
    found = f"jitter {format_percentiles(summary['jitter_ms'])}, {priority} real-time priority"
    punctual = summary["on_time"] >= 0.98 * summary["steps"] and not summary["missed"]
    return Finding("This computer", punctual, found, "98% of steps within 2 ms, and none missed")
