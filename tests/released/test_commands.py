"""A script that follows the manual keeps working: exit statuses, and the keys of `--json`."""

import json

import pytest

from tests.released.stored import call

RUN = "bundle backend reached goals fell seconds stop safety_stop arrivals position true_position timing packets"
EVAL = "bundle backend stress goals reached fell mean_distance mean_speed power odometry_error missed"


@pytest.mark.parametrize(
    ("line", "status", "keys"),
    [
        ("run walker --goal 1,0", 0, RUN),
        ("run walker --goal 3,0 --fence 0.3", 1, RUN),
        ("run puck --goal 40,40", 1, "goals reached mean_distance fell seconds"),
        ("eval walker --goals 1", 0, EVAL),
        ("eval weak --goals 1 --stress", 1, f"{EVAL} ladder"),
        ("eval puck --goals 2", 1, "bundle coverage goals reached mean_distance fell"),
    ],
)
def test_exit_status_and_json_keys(line, status, keys, workspace):
    code, printed = call(f"{line} --json")
    assert code == status and set(keys.split()) <= set(json.loads(printed))


@pytest.mark.parametrize(
    "line",
    [
        "run walker",
        "run absent --goal 1,0",
        "run walker --goal 1,0 --limit tilt=100",
        "run walker --goal 1,0 --backend a1",
        "eval walker --goals 0",
        "pretrain absent",
        "export absent",
        "export run --out bundle",
        "check --address nonsense",
        "emulate --port 0 --loss 2",
        "report absent",
        "sweep absent.yaml",
        "new-robot absent.urdf --out absent",
        "absent",
    ],
)
def test_bad_input_has_status_2(line, workspace):
    assert call(line)[0] == 2
