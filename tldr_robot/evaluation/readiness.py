"""Whether a policy is fit to try on hardware: the table that `export` prints and stores."""

import math
from collections.abc import Sequence
from statistics import fmean

from tldr_robot.bundle.manifest import Check
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation.episode import Score
from tldr_robot.evaluation.evaluate import check_goal_count, summarise
from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import (
    GOALS,
    HOLD_SECONDS,
    ODOMETRY_METRES,
    goal_episodes,
    odometry_episodes,
    pose_episodes,
)
from tldr_robot.sim.backends.registry import SIMULATORS

_WALKS = 4  # for odometry in each simulator; half of them end with a hold
_ROTOR_GOALS = 20  # in MuJoCo, because the second engine has no armature
_POSE_METRES, _POSE_DEGREES, _POSE_SECONDS = 0.06, 3, 7
_TESTS = {"at least": float.__ge__, "at most": float.__le__, "under": float.__lt__}


def measure(bundle: Bundle, goals: int = GOALS) -> list[Check]:
    """Every row, against its must. Goals and gait come from the same stressed walks.

    With no second engine, the walks are made in MuJoCo. One more row then fails and says how to get one,
    since the simulator that a policy was trained in cannot clear it for hardware.
    """
    check_goal_count(goals)
    robot = bundle.robot
    with Pool(bundle) as pool:
        backends, lacking = pool.backends()
        main = goal_episodes(robot, backends[-1], goals, stress=True)
        rotors = goal_episodes(robot, "sim", 0 if lacking else min(goals, _ROTOR_GOALS), stress=True)
        walks = [e for name in backends for e in odometry_episodes(robot, name, min(goals, _WALKS))]
        outcomes = pool.run(main + walks + rotors, "Measuring readiness")
        poses = pose_episodes(robot, backends[-1], min(goals, GOALS) * bundle.manifest.takes_poses)
        parked = pool.run(poses, "Measuring poses")
    walked = list(zip(walks, outcomes[goals:], strict=False))
    own = not lacking and ("pybullet" not in backends or robot.pybullet is None or bool(robot.payload_bodies))
    where = f"{SIMULATORS[backends[-1]]}, stressed" + ("; our own description in another engine" if own else "")
    alone = f"Only MuJoCo was used. For a real robot, export again with a second simulator. {lacking}"
    return [
        *goal_checks(outcomes[:goals], where),
        *([pose_check(parked, where)] if parked else []),
        *gait_checks(outcomes[:goals], where, float(robot.max_joint_speed.min())),
        odometry_check({SIMULATORS[b]: [o for e, o in walked if e.backend == b] for b in backends}),
        drift_check([outcome for episode, outcome in walked if episode.hold]),
        _check("Simulators used", 1, "at least", 2, "", alone) if lacking else rotor_check(outcomes[-len(rotors) :]),
    ]


def _check(name: str, value: float | None, test: str, limit: float, unit: str, note: str, veto: str = "") -> Check:
    """A row passes if it was measured, is within its limit and has no `veto`, which replaces its note."""
    passed = value is not None and not veto and _TESTS[test](float(value), float(limit))
    return Check(name=name, value=value, limit=f"{test} {limit:g} {unit}".strip(), passed=passed, note=veto or note)


def goal_checks(outcomes: Sequence[Score], where: str) -> list[Check]:
    count, figures = len(outcomes), summarise(outcomes)
    veto = f"only {count} of the {GOALS} goals were tried" if count < GOALS else ""
    most = max(count, GOALS)
    return [
        _check("Goals reached", figures["reached"], "at least", math.ceil(95 * most / 100), f"of {most}", where, veto),
        _check("Falls", figures["fell"], "at most", 2 * most // 100, f"in {most}", where, veto),
    ]


def pose_check(outcomes: Sequence[Score], where: str) -> Check:
    in_time = [o for o in outcomes if o.reached and o.seconds <= _POSE_SECONDS]
    good = sum(o.distance <= _POSE_METRES and o.figures["degrees"] <= _POSE_DEGREES for o in in_time)
    name = f"Poses within {_POSE_METRES:g} m, {_POSE_DEGREES:g}° and {_POSE_SECONDS:g} s"
    veto = f"only {len(outcomes)} of the {GOALS} poses were tried" if len(outcomes) < GOALS else ""
    return _check(name, good, "at least", 95, f"of {GOALS}", where, veto)


def rotor_check(outcomes: Sequence[Score]) -> Check:
    reached = sum(outcome.reached for outcome in outcomes)
    veto = f"only {len(outcomes)} of the {_ROTOR_GOALS} goals were tried" if len(outcomes) < _ROTOR_GOALS else ""
    name, note = "Goals reached with the rotors' inertia", "MuJoCo, stressed"
    return _check(name, reached, "at least", _ROTOR_GOALS - 1, f"of {_ROTOR_GOALS}", note, veto)


def gait_checks(outcomes: Sequence[Score], where: str, joint_speed_limit: float) -> list[Check]:
    figures = summarise(outcomes)
    rows = [
        ("Mean speed on the way", "mean_speed", "at least", 0.7, "m/s"),
        ("Mean change of a joint target", "target_change", "at most", 0.08, "rad"),
        ("Mean positive power", "power", "at most", 100, "W"),
        ("Joint speed, 99th percentile", "joint_speed_p99", "under", joint_speed_limit, "rad/s"),
    ]
    return [_check(name, figures[key], test, limit, unit, where) for name, key, test, limit, unit in rows]


def odometry_check(walks: dict[str, list[Score]]) -> Check:
    """The worse of the simulators' mean errors. Every walk must have got far enough to be measured."""
    errors = {
        engine: [100 * o.odometry_error for o in outcomes if o.odometry_error is not None]
        for engine, outcomes in walks.items()
    }
    short = sum(map(len, walks.values())) - sum(map(len, errors.values()))
    means = {engine: fmean(values) for engine, values in errors.items() if values}
    note = ", ".join(f"{engine} {mean:.1f}%" for engine, mean in means.items())
    veto = f"{short} of the walks ended before {ODOMETRY_METRES:g} m" if short else ""
    value = max(means.values(), default=None)
    return _check(f"Odometry error after {ODOMETRY_METRES:g} m", value, "at most", 5, "%", note, veto)


def drift_check(holds: Sequence[Score]) -> Check:
    drifts = [outcome.drift for outcome in holds if outcome.drift is not None]
    veto = ""
    if any(outcome.fell for outcome in holds):
        veto = "the robot fell"
    elif len(drifts) < len(holds):
        veto = "the robot did not come to rest at a goal"
    name, note = f"Drift in {HOLD_SECONDS:g} s at a goal", f"the worst of {len(holds)}, with no fall"
    return _check(name, max(drifts, default=None), "at most", 0.1, "m", note, veto)


def format_table(checks: Sequence[Check]) -> str:
    rows = [("Readiness", "Measured", "Must be", "", "")]
    for check in checks:
        value = "-" if check.value is None else f"{check.value:.4g}" if check.value >= 100 else f"{check.value:.3g}"
        rows.append((check.name, value, check.limit, "pass" if check.passed else "FAIL", check.note))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
