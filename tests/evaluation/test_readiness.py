import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.engines import OTHER_ENGINES
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation import readiness
from tldr_robot.evaluation.episode import Score
from tldr_robot.evaluation.gait import Gait


def outcome(**fields):
    good = {"reached": True, "fell": False, "seconds": 10, "distance": 0.5, "progress": 10, "gait": Gait()}
    return Score(**good | fields)


def passes(checks):
    return [check.passed for check in checks]


@pytest.mark.parametrize(
    ("reached", "missed", "fell", "expected"),
    [
        (95, 3, 2, [True, True]),
        (94, 6, 0, [False, True]),
        (97, 0, 3, [True, False]),
        (99, 0, 0, [False, False]),
    ],
)
def test_goal_rows(reached, missed, fell, expected):
    outcomes = [outcome()] * reached + [outcome(reached=False)] * missed + [outcome(reached=False, fell=True)] * fell
    assert passes(readiness.goal_checks(outcomes, "")) == expected


def test_the_rotors_row_allows_one_miss_in_twenty():
    walks = [outcome()] * 19 + [outcome(reached=False)] * 2
    assert passes(map(readiness.rotor_check, (walks[:20], walks[1:], walks[:19]))) == [True, False, False]


def test_gait_rows_on_each_side_of_their_limits():
    def rows(progress, change, power, limit):
        totals = {"steps": 1, "changes": 1, "target_change": change, "power": power}
        walk = outcome(progress=progress, gait=Gait(totals=totals, joint_speeds={400: 1}))
        return passes(readiness.gait_checks([walk], "", limit))

    assert rows(7.1, 0.079, 99, 21) == [True] * 4
    assert rows(6.9, 0.081, 101, 20) == [False] * 4


def test_odometry_must_pass_in_both_simulators_on_every_walk():
    good, bad = outcome(odometry_error=0.04), outcome(odometry_error=0.06)
    assert readiness.odometry_check({"A": [good], "B": [good]}).passed
    assert not readiness.odometry_check({"A": [good] * 9, "B": [bad]}).passed
    assert not readiness.odometry_check({"A": [good], "B": [good, outcome()]}).passed


def test_drift_needs_every_hold_to_be_quiet():
    assert readiness.drift_check([outcome(drift=0.09)]).passed
    for spoiler in (outcome(drift=0.11), outcome(drift=0.01, fell=True), outcome()):
        assert not readiness.drift_check([outcome(drift=0.01), spoiler]).passed


def test_with_no_second_engine_it_measures_in_mujoco_and_one_more_row_fails_and_says_why(tmp_path, monkeypatch):
    for module in ("pybullet", "motrixsim"):
        monkeypatch.setitem(sys.modules, module, None)
    checks = readiness.measure(Bundle.open(make_bundle(tmp_path, target=np.nan)), goals=1)
    assert [checks[0].value, checks[1].value] == [0, 1] and checks[2].note == "MuJoCo, stressed"
    assert (checks[-1].name, checks[-1].value, checks[-1].passed) == ("Simulators used", 1, False)
    assert "Only MuJoCo was used" in checks[-1].note and "pip install" in checks[-1].note


def test_another_robot_is_measured_in_pybullet_against_its_own_joints(tmp_path, a1):
    pytest.importorskip("pybullet")
    data = a1.model_dump() | {"pybullet": None}
    data["bodies"][1]["joint"]["max_speed"] = 12
    checks = readiness.measure(Bundle.open(make_bundle(tmp_path, robot=type(a1)(**data), target=np.nan)), 1)
    assert checks[5].limit == "under 12 rad/s"
    assert checks[5].note == "PyBullet, stressed; our own description in another engine"


@pytest.mark.parametrize(
    "flaw", [{}, {"reached": False}, {"seconds": 7.1}, {"distance": 0.07}, {"figures": {"degrees": 4}}]
)
def test_the_row_for_poses_needs_95_in_place_and_in_time(flaw):
    good = Score(True, False, 3.0, 0.02, 0.5, figures={"degrees": 1})
    assert readiness.pose_check([good] * 94 + [replace(good, **flaw)] * 6, "").passed == (not flaw)


@pytest.mark.parametrize("backend", OTHER_ENGINES)
def test_a_short_table_measures_every_row_but_cannot_pass(backend, monkeypatch):
    if backend != "pybullet":
        monkeypatch.setitem(sys.modules, "pybullet", None)
    checks = readiness.measure(Bundle.open("a1-pretrained"), goals=1)
    assert len(checks) == 10 and all(check.value is not None for check in checks) and checks[0].value == 1
    lines = readiness.format_table(checks).splitlines()
    assert "FAIL" in lines[1] and "only 1 of the 100" in lines[1]
    assert "FAIL" in lines[3] and "only 1 of the 100 poses" in lines[3] and checks[2].value == 1
    assert (
        "pass" in lines[8] and "MuJoCo" in lines[8] and readiness.SIMULATORS[backend] in lines[8] and "pass" in lines[9]
    )


def test_the_supervisors_limits_do_not_hide_a_policy_that_thrashes(tmp_path):
    checks = readiness.measure(Bundle.open(make_bundle(tmp_path, gains={"joint_velocity": -np.eye(12)})), goals=1)
    assert not any(passes([checks[0], checks[2], checks[3], checks[6], checks[7]]))
