"""Runs that fail early, learn nothing, or resume with an edited robot."""

import json
import shutil

import numpy as np
import pytest

from tests.trainers import TINY
from tldr_robot import InputError, export, paths, pretrain
from tldr_robot.training.stored.run_folder import Run
from tldr_robot.training.stored.storage import load_arrays, save_arrays


def train(out, task="a1", steps=16, **options):
    return pretrain(task, steps=steps, out=out, overrides=TINY, **options)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("tldr_robot.training.runner.Runner.validate", lambda self: {"score": 0, "reached": 0})
    monkeypatch.setattr("tldr_robot.training.picture.draw_run", lambda *_: None)


@pytest.mark.parametrize("existed", [False, True])
def test_a_run_that_fails_in_its_first_step_leaves_things_as_they_were(tmp_path, existed):
    out = tmp_path if existed else tmp_path / "run"
    with pytest.raises(InputError, match="Did you mean 'foot_height'") as failure:
        train(out, safety=[lambda step: step.foot_hieght[:, 0]])
    assert "checkpoint" not in str(failure.value) and not list(tmp_path.iterdir())


def test_a_run_that_fails_before_it_saves_can_be_started_again_but_a_users_file_is_safe(tmp_path):
    sizes, overrides = iter([1, 1e30]), TINY | {"collect.mirror": True}  # So the reward is first tried in training.
    with pytest.raises(InputError, match=r"(?s)too large.*saved nothing") as failure:
        pretrain("a1", out=tmp_path, overrides=overrides, safety=[lambda step: next(sizes) * step.up[:, 2]])
    assert "checkpoint" not in str(failure.value)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        train(tmp_path)
    (tmp_path / "notes.txt").unlink()
    assert "python:<lambda>" not in Run.open(train(tmp_path)).settings.safety
    assert len(list(tmp_path.glob("events.*"))) == 1


def test_a_checkpoint_that_exists_is_mentioned(tmp_path):
    def steady(step):
        return size * step.up[:, 2]

    size = 1
    train(tmp_path, safety=[steady])
    size = np.inf
    with pytest.raises(InputError, match=r"(?s)'python:steady'.*checkpoint in .* is intact"):
        train(tmp_path, steps=32, safety=[steady], resume=True)


def test_resuming_says_how_the_robot_was_edited_and_keeps_the_runs_own(tmp_path, capsys, a1):
    file = shutil.copytree(paths.ROBOTS / "a1", tmp_path / "mine") / "robot.yaml"
    run = train(tmp_path / "run", file.parent)
    train(run, file.parent, steps=24, resume=True)
    assert "differs" not in capsys.readouterr().err
    file.write_text(file.read_text().replace(f"mass: {a1.bodies[0].mass}", "mass: 6.5"))
    train(run, file.parent, steps=32, resume=True)
    said = capsys.readouterr().err
    assert f"bodies.trunk.mass: {a1.bodies[0].mass} in the run, 6.5 in the file" in said
    assert said.count("in the file") == 1 and "own robot is used" in said and Run.open(run).spec.robot == a1
    with pytest.warns(UserWarning, match="bodies.trunk.mass"):
        train(run, file.parent, steps=32, resume=True, quiet=True)


def test_pretrain_and_export_both_say_when_nothing_was_learned(tmp_path, capsys):
    run = train(tmp_path / "run", "point")
    said = capsys.readouterr().err
    assert "Nothing was learned" in said and "Done" not in said
    bundle = export(run, tmp_path / "bundle")
    assert "Nothing was learned" in capsys.readouterr().err
    assert json.loads((bundle / "manifest.json").read_text())["scores"]["updates"] == 0

    arrays, facts = load_arrays(run / "best.npz")  # A released run has the count only in its metrics.
    del facts["scores"]["updates"]
    save_arrays(run / "best.npz", arrays, facts)
    export(run, bundle, overwrite=True)
    assert "Nothing was learned" in capsys.readouterr().err

    train(run, "point", steps=int(said.split("--steps ")[1].split()[0]), resume=True)
    export(run, bundle, overwrite=True)
    said = capsys.readouterr().err
    assert "Done" in said and "othing was learned" not in said


def test_the_command_to_go_on_with_names_this_run(tmp_path, capsys):
    run = pretrain("point", steps=200, out=tmp_path / "my run", overrides=TINY)
    assert f"tldr-robot export '{run}'" in capsys.readouterr().err
