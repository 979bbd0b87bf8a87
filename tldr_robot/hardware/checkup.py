"""`check`: listen to a limp robot, and judge the link, the sensors and this computer."""

from typing import Any, NamedTuple

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.hardware.backend import RobotBackend
from tldr_robot.hardware.driver import find_driver
from tldr_robot.hardware.messages import LEGS
from tldr_robot.hardware.wire import DROPS
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.robot.frames import GRAVITY, rotation_matrix, tilt
from tldr_robot.runtime.backend import Reading
from tldr_robot.runtime.clock import Clock, Pacer
from tldr_robot.runtime.loop import undisturbed
from tldr_robot.runtime.supervision.limits import WARM, Limits, joints_out_of_range
from tldr_robot.runtime.timing import Timing, format_percentiles

_ANSWER_SECONDS = 2.0


class Finding(NamedTuple):
    name: str
    passed: bool | None
    """None for a figure that is only for information."""
    found: str
    expected: str = ""


def check(address: str, seconds: float = 3.0, local_port: int = 0, robot: str = "a1") -> dict[str, Any]:
    if not 0.5 <= seconds <= 3600:
        raise InputError(f"--seconds must be from 0.5 to 3600 (got {seconds:g}).")
    driver = find_driver(robot)
    description = load_robot(driver.name)
    backend = RobotBackend.connect(driver, description, address, Limits(), local_port)
    try:
        return examine(backend, description, seconds, Clock())
    finally:
        backend.close()


def examine(backend: RobotBackend, robot: Robot, seconds: float, clock: Clock) -> dict[str, Any]:
    """The back end is never sent a command, so all that goes out is damping."""
    timing, readings = Timing(), []
    with undisturbed(clock) as timing.realtime_priority:
        pacer, start = Pacer(1 / robot.control.hz, clock, backend.pulse), clock.now()
        while backend.read() is None and clock.now() - start < _ANSWER_SECONDS:
            pacer.wait()
        before, start = backend.counts(), clock.now()
        while clock.now() - start < seconds and (reading := backend.read()):
            readings.append(reading)
            timing.add(*pacer.wait(), latency=0, walking=False)
    after = backend.counts()
    if readings:
        counts = {name: after[name] - before[name] for name in after}
        findings = [
            *_link(counts, clock.now() - start, backend.longest_gap()),
            *_imu(readings),
            *_legs(readings, robot),
            _computer(timing),
        ]
    else:
        findings = [Finding("Link", False, f"no valid state in {_ANSWER_SECONDS:g} s")]
    return {
        "passed": all(finding.passed is not False for finding in findings),
        "checks": [finding._asdict() for finding in findings],
        "causes": [] if findings[0].passed else backend.likely_causes(),
        "packets": after,
    }


def _link(counts: dict[str, int], seconds: float, gap: float) -> list[Finding]:
    rate, loss = counts["accepted"] / seconds, max(0.0, 1 - counts["accepted"] / max(1, counts["sent"]))
    dropped = ", ".join(f"{counts[kind]} {kind}" for kind in DROPS if counts[kind])
    silence = Limits().silence
    return [
        Finding("Link rate", rate >= 400, f"{rate:.0f} states a second", "400 or more"),
        Finding("Link loss", loss <= 0.1, f"{loss:.1%} of commands got no valid state", "10% or less"),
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


def _legs(readings: list[Reading], robot: Robot) -> list[Finding]:
    last, cool = readings[-1], Limits().temperature - WARM
    wrong = joints_out_of_range(robot, last.joint_position)
    angles = zip(LEGS, last.joint_position.reshape(len(LEGS), -1), strict=True)
    forces = zip(LEGS, np.mean([reading.foot_force for reading in readings], axis=0), strict=True)
    heat = np.max([reading.temperature for reading in readings if reading.temperature is not None], axis=0)
    hottest = f"{heat.min():.0f} to {heat.max():.0f} °C; the hottest is {robot.joint_names[heat.argmax()]}"
    return [
        Finding("Joint ranges", not wrong, ", ".join(wrong) or "all within range", "all within range"),
        Finding("Joint angles", None, ", ".join(f"{leg} {a:.2f} {b:.2f} {c:.2f}" for leg, (a, b, c) in angles)),
        Finding("Foot-force offsets", None, ", ".join(f"{leg} {force:.0f}" for leg, force in forces) + " counts"),
        Finding("Motor temperatures", bool(heat.max() < cool), hottest, f"under {cool:g} °C"),
    ]


def _computer(timing: Timing) -> Finding:
    summary = timing.summary()
    priority = "with" if summary["realtime_priority"] else "without"
    found = f"jitter {format_percentiles(summary['jitter_ms'])}, {priority} real-time priority"
    punctual = summary["on_time"] >= 0.98 * summary["steps"] and not summary["missed"]
    return Finding("This computer", punctual, found, "98% of steps within 2 ms, and none missed")
