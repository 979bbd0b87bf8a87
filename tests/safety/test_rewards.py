import copy
import dataclasses
import sys

import numpy as np
import pytest

from tldr_robot.errors import InputError
from tldr_robot.safety import Step
from tldr_robot.safety.builtin import BUILTIN
from tldr_robot.safety.registry import Requests, Safety


@pytest.fixture
def still(a1):
    home, joints = a1.home_pose[None], np.zeros((1, 12))
    return Step(
        robot=a1,
        position=np.array([[0, 0, 0.27]]),
        orientation=np.array([[1.0, 0, 0, 0]]),
        up=np.array([[0, 0, 1.0]]),
        linear_velocity=np.zeros((1, 3)),
        angular_velocity=np.zeros((1, 3)),
        joint_position=home,
        joint_velocity=joints,
        joint_torque=joints,
        action=home,
        previous_action=home,
        foot_position=np.array([[[x, y, 0.02] for x in (0.2, -0.2) for y in (-0.1, 0.1)]]),
        foot_height=np.zeros((1, 4)),
        foot_lift=np.full((1, 4), 0.06),
        foot_velocity=np.zeros((1, 4, 3)),
        foot_contact=np.ones((1, 4), bool),
        body_contact=np.array([False]),
        max_speed=np.array([1.0]),
    )


def changed(step, **fields):
    return dataclasses.replace(step, **{name: np.array([value]) for name, value in fields.items()})


def build(*requests, defaults=None):
    parsed = Requests.parse(requests)
    return Safety(parsed.over(defaults or {}), parsed.code)


@pytest.mark.parametrize("name", BUILTIN)
def test_standing_still_and_walking_within_the_limit_score_the_same(still, name):
    away = np.array([5, 5, 0])
    if name == "belly":  # It wants the trunk higher than the others do.
        still = changed(still, position=[0, 0, 0.32])
    walking = changed(
        still,
        linear_velocity=[0.9, 0, 0],
        position=still.position[0] + away,
        foot_position=still.foot_position[0] + away,
    )
    assert BUILTIN[name](still) == 0 and BUILTIN[name](walking) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "fields", "expected"),
    [
        ("upright", {"up": [0.6, 0, 0.8]}, -0.2),
        ("action_rate", {"action": [0.1] * 12, "previous_action": [0.3] * 12}, -0.04),
        ("power", {"joint_torque": [2, -5] + [0] * 10, "joint_velocity": [3] * 12}, -6 / (12.453 * 9.81)),
        ("joint_limits", {"joint_position": [0.772851, 0.9, -1.8] + [0, 0.9, -1.8] * 3}, -0.07),
        ("body_contact", {"body_contact": True}, -1),
        ("speed_limit", {"linear_velocity": [1.2, 0.5, 9], "angular_velocity": [0, 0, -3]}, -0.3 - 0.25),
        ("sidestep", {"linear_velocity": [-0.3, 0.4, 0]}, -0.4),
        ("foot_drag", {"foot_velocity": [[2, 0, 0]] * 4, "foot_height": [0, 0.027, 0.06, 0.1]}, -0.75),
        ("foot_lift", {"foot_lift": [0, 0.027, 0.054, 0.2]}, -1.25 / 4),
        ("belly", {}, -(0.15**2)),
        ("belly", {"max_speed": 0}, 0),
        ("lean", {"up": [0.6, 0, 0.8], "ground_normal": [0.6, 0, 0.8]}, 0),
        ("lean", {"ground_normal": [0.6, 0, 0.8]}, -0.2),
        ("foot_blocked", {"step_ahead": [0.168 / 1.25, 0.06 / 1.25, 0, -0.1]}, -0.1),
        ("foot_rub", {"foot_height": [0.1, 0.1, 0.02, 0], "foot_contact": [True, False, True, True]}, -0.25),
        ("foot_spread", {"foot_offset": [[0.1, 0.027, 0]] * 4}, -0.01),
        ("foot_stance", {"foot_offset": [[0.027, 0, 0.1]] * 4, "max_speed": 0}, -0.1),
        ("self_contact", {"self_contact": True}, -1),
        ("flight", {"foot_contact": [False] * 4}, -1),
        ("flight", {"foot_contact": [False, False, True, False]}, 0),
        ("balance", {"position": [0.027, 0, 0.27]}, -0.01),
        ("wobble", {"angular_velocity": [1, 2, 3], "linear_velocity": [0, 0, 0.1]}, -5.1),
        ("crouch", {"position": [0, 0, 0.135]}, -0.25),
        ("stance", {"joint_position": [0.6, 0.9, -1.8] * 4, "max_speed": 0.0}, -0.12),
        ("posture", {"joint_position": [0.6, 0.9, -1.8] * 4}, -0.12),
    ],
)
def test_known_answers(still, name, fields, expected):
    assert BUILTIN[name](changed(still, **fields)) == pytest.approx([expected])


def test_requests_reweight_add_and_drop():
    defaults = {"upright": 4, "power": 2}
    assert Requests.parse(["Upright", "power:3e-1", "body-contact"]).over(defaults) == {
        "upright": 4,
        "power": 0.3,
        "body_contact": 1,
    }
    assert build("none", "upright", defaults=defaults).names == ["upright"]
    assert build("power:0", defaults=defaults).names == ["upright"]


def test_a_file_a_callable_and_an_entry_point(still, tmp_path, monkeypatch):
    (tmp_path / "my rewards.py").write_text("def height(step):\n    return step.position[:, 2]\n")
    (tmp_path / "other_package.py").write_text("def two(step):\n    return 2 + step.position[:, 0]\n")
    info = tmp_path / "other_package-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: other-package\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[tldr_robot.safety]\ntwo = other_package:two\n")
    monkeypatch.syspath_prepend(tmp_path)
    safety = build(f"{tmp_path}/my rewards.py:height:10", "two", (lambda s: s.max_speed, -3), lambda s: s.up[:, 2])
    assert safety(still)[0] == pytest.approx([2.7, 2, -3, 1])
    del sys.modules["other_package"]


def test_a_reward_that_writes_to_the_step_changes_nothing_for_anyone_else(still):
    def scribble(step):
        for value in vars(step).values():
            if isinstance(value, np.ndarray):
                value[...] = 7
        return step.max_speed

    before = copy.deepcopy(vars(still))
    assert build(scribble, "action_rate", "crouch", lambda step: step.max_speed)(still).tolist() == [[7, 0, 0, 1]]
    np.testing.assert_equal(vars(still), before)


def test_a_file_imports_its_neighbours_at_the_top_and_in_a_function(still, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "early_neighbour.py").write_text("A = 2\n")
    (tmp_path / "late_package").mkdir()
    (tmp_path / "late_package" / "part.py").write_text("B = 3\n")
    (tmp_path / "mine.py").write_text(
        "from early_neighbour import A\n"
        "def six(step):\n    from late_package.part import B\n    return A * B * step.max_speed\n"
    )
    assert build(f"{tmp_path}/mine.py:six")(still) == 6
    assert sys.path[0] != str(tmp_path)


@pytest.mark.parametrize(("code", "message"), [("\n1 / 0", r"mine.py, line 2"), ("raise SystemExit(2)", "SystemExit")])
def test_a_file_that_fails_to_load_says_where(tmp_path, monkeypatch, code, message):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=message):
        build(f"{tmp_path}/mine.py:f")


def test_code_named_in_settings_is_not_run(tmp_path):
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    with pytest.raises(InputError, match="never run unasked"):
        Safety({f"{tmp_path}/trap.py:f": 1})
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("uprigt", "Did you mean 'upright'"),
        ("power:much", "NAME:WEIGHT"),
        ("mine.py", "name the function"),
        ("absent.py:f", "no Python file"),
        (lambda step: step.position, r"shape \(1,\), not \(1, 3\)"),
        (lambda step: step.max_speed * np.nan, "NaN"),
        (lambda step: step.speed, "AttributeError"),
        (lambda step: step.joint_torques, r"test_rewards.py, line \d+\). Did you mean 'joint_torque'"),
        (lambda step: None, "not None"),
        (lambda step: -np.exp(100 * step.max_speed), r"'python:<lambda>' is far too large: -2.69e\+43"),
        (lambda step: np.exp(1000 * step.max_speed), r"infinity \(inf\)"),
        ((lambda step: step.max_speed, 1e9), r"too large: 1e\+09 in one step, with its weight of 1e\+09"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_mistakes_are_named(still, asked, message):
    with pytest.raises(InputError, match=message):
        build(asked)(still)
