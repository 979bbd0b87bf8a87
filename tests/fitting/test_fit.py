from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.measured import calibrate, hidden, hung, walk
from tldr_robot.cli.fit import command
from tldr_robot.errors import InputError
from tldr_robot.fitting.fit import fit
from tldr_robot.fitting.motion import mean_between, read_motion
from tldr_robot.fitting.motors import own_values
from tldr_robot.robot.description import load_robot
from tldr_robot.runtime.supervision import calibration

PAYLOAD = {"mass": 2.5, "centre": (0.06, -0.02, 0.1)}
TRUE = hidden("go2", 0, delay=0.004, payload=PAYLOAD, RL_calf_joint={"friction": 1.6})
GO2 = load_robot("go2")
TITLES = ["time", "kp", "kd", *(f"{name}.{part}" for part in ("target", "angle") for name in GO2.joint_names)]


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """A calibration of a quarter of the usual length, and a standing test. The network adds 10 ms to the delay."""
    folder = tmp_path_factory.mktemp("logs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calibration, "SWEEP_SECONDS", 4)
        patch.setattr(calibration, "STEP_SECONDS", 2)
        assert calibrate(hung(TRUE, joint_offset=0.01), folder / "hung.mcap").stop is None
    walk(TRUE, folder / "stand.mcap")
    return [folder / "hung.mcap", folder / "stand.mcap"]


@pytest.fixture(scope="module")
def table(logs):
    """The sweeps as the rows of a CSV file."""
    motion = read_motion(logs[0], GO2)
    time, angle = motion.time[1700:-900:2], motion.angle[1700:-900:2]
    command = motion.command[np.searchsorted(motion.command_time, time, "right") - 1]
    return np.column_stack([time, command[:, 1:, 0], command[:, 0], angle]).round(5)


def save(path, rows, change=lambda text: text, encoding="utf-8"):
    lines = [",".join(map(str, row)) for row in [TITLES, *rows]]
    path.write_bytes(change("\n".join(lines) + "\n").encode(encoding))
    return path


def test_hidden_values_are_found_and_written(logs, tmp_path, capsys):
    command(logs, "go2", tmp_path / "mine")
    found, said = load_robot(tmp_path / "mine"), capsys.readouterr().out
    assert own_values(found) == pytest.approx(own_values(TRUE), rel=0.1)
    assert all(len(joint.fitted) == 3 for joint in found.joints)
    assert found.delay == pytest.approx(0.014, abs=0.001)
    assert found.payload.mass == pytest.approx(2.5, abs=0.15)
    assert found.payload.centre[:2] == pytest.approx((0.06, -0.02), abs=0.01)
    assert (found.name, found.joint_range.tolist()) == ("go2", GO2.joint_range.tolist())
    assert said.count("may be worn") == 1 and "RL_calf_joint may be worn: its friction" in said
    page = (tmp_path / "mine/fit.html").read_text(encoding="utf-8")
    assert page.count("<img") == 2 and "RL_calf_joint may be worn" in page


def test_a_standing_log_leaves_the_motors_alone(logs):
    result = fit(logs[1:], GO2)
    assert result.robot.bodies == GO2.bodies and result.robot.payload.mass == pytest.approx(2.5, abs=0.3)
    assert "motors and the delay are left alone" in result.notes[0] and "z of the payload's centre" in result.notes[1]


def test_a_leg_that_does_not_move_is_left_alone_and_named(table, tmp_path):
    rows = table.copy()
    rows[:, 3:6] = rows[:, 15:18] = GO2.home_pose[:3]
    result = fit([save(tmp_path / "a.csv", rows)], GO2)
    assert result.robot.joints[:3] == GO2.joints[:3] and result.robot.payload == GO2.payload
    assert own_values(result.robot)[1, 3:] == pytest.approx(own_values(TRUE)[1, 3:], rel=0.2)
    assert any("determine the friction of FR_hip_joint, FR_thigh_joint, FR_calf_joint," in n for n in result.notes)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","), "cp1252"),
        (lambda text: text.replace(",", "\t").upper(), "utf-16"),
        (lambda text: "Hung, 3 May\n\n" + text.replace("\n", ",\n").replace("_joint", "") + ",,,\n", "utf-8"),
        (lambda text: "# " + text.replace("time", "Time (s)").replace("\n", "\ns,,,rad\n", 1), "utf-8"),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(table, tmp_path, change, encoding):
    motion = read_motion(save(tmp_path / "a.csv", table[:20], change, encoding), GO2)
    assert (motion.angle == table[:20, 15:]).all() and (motion.command[:, 0] == table[:20, 3:15]).all()
    assert motion.time == pytest.approx(table[:20, 0] - table[0, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:0], "too short"),
        (lambda rows: rows[:100], "too short"),
        (lambda rows: rows[:1200], "too short"),
        (lambda rows: np.column_stack([rows[:, :3], 0 * rows[:, 3:] + rows[0, 3:]]), "too still"),
        (lambda rows: rows[:99] * ([1] * 3 + [57.3] * 24), "not in radians"),
        (lambda rows: rows[:99] * ([1000] + [1] * 26), "time in seconds"),
        (lambda rows: rows[[0, 1, 2, 0]], "line 5: time goes backward"),
        (lambda rows: np.where(rows[:9] == rows[3, 16], np.nan, rows[:9]), "FR_thigh_joint.angle is 'nan'"),
        (lambda rows: np.column_stack([rows[:, :15], rows[::-1, 15:]]), "cannot move as in"),
    ],
)
def test_a_table_that_cannot_be_used_is_explained(table, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        command([save(tmp_path / "a.csv", change(table))], "go2", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_another_robots_log_is_refused(logs, table, tmp_path, a1):
    with pytest.raises(InputError, match="of the robot 'go2', not of 'a1'"):
        fit(logs[1:], a1)
    with pytest.raises(InputError, match=r"no column FR_hip_joint\.target"):
        fit([save(tmp_path / "a.csv", table[:9], lambda text: text.replace("FR_hip", "LF_HAA"))], a1)


def test_only_the_start_of_a_long_log_is_read(logs, monkeypatch):
    monkeypatch.setattr("tldr_robot.fitting.motion.LONGEST", 1)
    with pytest.warns(UserWarning, match="Only the first 1 s"):
        motion = read_motion(logs[1], GO2)
    assert np.ptp(motion.time) == pytest.approx(1, abs=0.01) and motion.command_time[-1] < 2.1


def test_a_folder_is_not_overwritten_unasked(tmp_path):
    (tmp_path / "robot.yaml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        command([Path("absent.mcap")], "go2", tmp_path)
    with pytest.raises(InputError, match="no log file"):
        command([Path("absent.mcap")], "go2", tmp_path, force=True)
    assert (tmp_path / "robot.yaml").read_text() == "mine"


@given(st.lists(st.floats(-9, 9), min_size=2, max_size=9), st.floats(0, 1))
def test_a_mean_between_times_weighs_each_row_by_how_long_it_holds(values, shift):
    time, rows = np.arange(len(values), dtype=float), np.array(values)[:, None]
    means = mean_between(time, rows, time + shift)
    assert means == pytest.approx((1 - shift) * rows[:-1] + shift * rows[1:], abs=1e-9)
