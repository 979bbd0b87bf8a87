"""A wrong key or value in any YAML file is reported with the file, the line and the key."""

import re

import pytest

from tldr_robot import InputError, paths, pretrain
from tldr_robot.robot.description import load_robot
from tldr_robot.sweep.grid import plan, read_sweep


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sac:\n  depth: 2\n  widht: 3", "line 4: unknown key 'sac.widht'"),
        ("sac:\n  width: wide", "line 3: sac.width: .*integer"),
        ("sac: 3", "line 2: sac: "),
        ("compile: perhaps", "line 2: compile: .*boolean.* or 'auto'"),
        ("randomize:\n  friction:\n  - 0.5\n  - high", r"line 5: randomize.friction.1: "),
        ("randomize:\n  friction: [0.5]", "line 3: 'randomize.friction.1' is missing"),
        ("randomize:\n  delay: [0, 1]", "line 2: randomize: delay is at most"),
        ("sac: &net\n  critics: 2\nencoder:\n  <<: *net", "line 3: unknown key 'encoder.critics'"),
        ("safety:\n  power: 1\n  uprigt: 2", "line 4: Unknown safety reward 'uprigt'"),
        ("safety:\n  power: much", "line 3: safety.power: "),
        ("fade_in:\n- power\n- powr", "line 4: 'powr' cannot fade"),
        ("preset: fats", "line 2: Unknown preset"),
        ("method: tdlr", "line 2: Unknown method"),
        ("- seed: 1", "line 2: expected lines"),
    ],
)
def test_settings(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_bytes(f"# Mine\n{text}\n".replace("\n", "\r\n").encode("utf-16"))
    with pytest.raises(InputError, match=rf"mine\.yaml, {message}"):
        pretrain("a1", config=tmp_path / "mine.yaml", out=tmp_path / "run")


def test_a_flag_is_not_blamed_on_the_file_that_sets_the_same_key(tmp_path):
    (tmp_path / "mine.yaml").write_text("sac:\n  width: 8\n")
    with pytest.raises(InputError, match=r"^settings: sac.width"):
        pretrain("a1", config=tmp_path / "mine.yaml", overrides={"sac.width": "wide"})


@pytest.mark.parametrize(
    ("right", "wrong", "key"),
    [
        ("stand_kp:", "standkp:", "control.standkp"),
        ("format: 2", "format: one", "format"),
        ("parent: RL_thigh", "parent: RL_tigh", "bodies.12.parent"),
        ("name: RL_calf_joint", "name: RR_calf_joint", "bodies.12.joint.name"),
        ("max_torque: 33.5", "max_torque: strong", "bodies.1.joint.max_torque"),
    ],
)
def test_a_robot(tmp_path, right, wrong, key):
    text = (paths.ROBOTS / "a1" / "robot.yaml").read_text()
    line = text.count("\n", 0, text.index(right)) + 1
    (tmp_path / "robot.yaml").write_text(text.replace(right, wrong, 1))
    with pytest.raises(InputError, match=rf"robot\.yaml, line {line}: .*{re.escape(key)}"):
        load_robot(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: [1]", "line 2: unknown key 'seed'"),
        ("seeds:\n- 1\n- -1", "line 4: seed: "),
        ("methods:\n- tldr\n- tdlr", "line 4: Unknown method"),
        ("settings:\n  steps: 5\n  sac.widht: 3", "line 4: unknown key 'sac.widht'"),
        ("settings:\n  sac.width: 3\nvariants:\n  a:\n  b:\n    sac:\n      width: x", "line 8: sac.width: "),
        ("settings: {sac.depth: 3}\ngrid:\n  sac.width: [8, -1]", "line 4: sac.width: "),
        ("settings:\n  safety.uprigt: 1", "line 3: Unknown safety reward"),
    ],
)
def test_a_sweep(tmp_path, text, message):
    file = tmp_path / "sweep.yaml"
    file.write_text(f"tasks: [point]\n{text}\n")
    with pytest.raises(InputError, match=rf"sweep\.yaml, {message}"):
        plan(read_sweep(file), tmp_path / "out", file)
