"""Run folders: what they hold, and what survives an interruption."""

import errno
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml

from tests.trainers import TINY
from tldr_robot import InputError, pretrain
from tldr_robot.errors import RunError
from tldr_robot.training.runner import Runner
from tldr_robot.training.stored import storage
from tldr_robot.training.stored.metrics import read_metrics
from tldr_robot.training.stored.run_folder import claim
from tldr_robot.training.stored.storage import load_arrays

OFTEN = {"checkpoint_minutes": 1e-9, "validate_steps": 400}


def train(out, task="point", steps=400, changes=None, **options):
    return pretrain(task, steps=steps, out=out, overrides=TINY | (changes or {}), quiet=True, **options)


def checkpoint(run):
    return load_arrays(run / "checkpoint.npz")


def after_step(monkeypatch, steps, act):
    plain = Runner.step

    def step(self, go_on=True):
        plain(self, go_on)
        if go_on and self.count.steps == steps:
            act(self)

    monkeypatch.setattr(Runner, "step", step)


def test_a_run_holds_its_records_and_a_seed_fixes_it(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    def height(step):
        return step.position[:, 2]

    first, second = (train(tmp_path / name, "a1", safety=[(height, 2)]) for name in ("é 1", "2"))
    np.testing.assert_equal(checkpoint(first)[0], checkpoint(second)[0])
    assert {"best.npz", "last.npz", "paths.png", "config.yaml"} <= {file.name for file in first.iterdir()}
    assert json.loads((first / "run.json").read_text())["versions"]["mujoco"]
    row = read_metrics(first)[-1]
    assert row["safety/python:height"] == pytest.approx(0.5, abs=0.15) and row["safety/upright"] < 0
    logged = EventAccumulator(str(first)).Reload().Scalars("safety/upright")[-1]
    assert (logged.step, logged.value) == (400, pytest.approx(row["safety/upright"]))
    with pytest.raises(InputError, match="Pass it again"):
        train(first, "a1", steps=800, resume=True)


def test_another_seed_gives_another_run(tmp_path):
    first, second = (checkpoint(train(tmp_path / str(seed), seed=seed))[0]["replay"] for seed in (0, 1))
    assert not np.array_equal(first, second)


def test_the_best_policy_is_kept_beside_the_last(tmp_path, monkeypatch):
    scores = iter([0.1, 0.9, 0.5, 0.2])
    monkeypatch.setattr(Runner, "validate", lambda self: {"score": next(scores), "reached": 0})
    run = train(tmp_path, steps=1200, changes={"validate_steps": 400})
    train(run, steps=1600, resume=True)
    assert [load_arrays(run / name)[1]["scores"]["steps"] for name in ("best.npz", "last.npz")] == [800, 1600]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_an_interrupt_saves_and_resume_keeps_the_replay(number, tmp_path, monkeypatch):
    after_step(monkeypatch, 240, lambda trainer: signal.raise_signal(number))
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path, steps=800)
    before, facts = checkpoint(tmp_path)
    assert facts["counters"]["steps"] == 240
    pretrain("point", out=tmp_path, resume=True, quiet=True)
    after, facts = checkpoint(tmp_path)
    assert facts["counters"]["steps"] == 800 and 0 < len(before["replay"]) < len(after["replay"])
    np.testing.assert_array_equal(after["replay"][: len(before["replay"])], before["replay"])
    assert after["method.encoder.optimiser.steps"] == facts["counters"]["updates"] / 4


def test_resume_after_kill_9(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.yaml").write_text(yaml.safe_dump(OFTEN))
    settings = [f"--set={key}={value}" for key, value in TINY.items()]
    process = subprocess.Popen(
        [sys.executable, "-m", "tldr_robot", "pretrain", "point", "--config=tiny.yaml", *settings]
    )
    try:
        deadline = time.monotonic() + 120
        while not list(tmp_path.glob("runs/*/last.npz")) and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
    finally:
        process.kill()
        process.wait()
    (run,) = (tmp_path / "runs").iterdir()
    with (run / "metrics.jsonl").open("a") as file:
        file.write('{"format": 1, "steps": 999999}\n{"format": 1, "ste')
    steps = checkpoint(run)[1]["counters"]["steps"]
    assert pretrain("point", steps=steps + 80, resume=True, quiet=True).resolve() == run
    logged = [json.loads(line)["steps"] for line in (run / "metrics.jsonl").read_text().splitlines()]
    assert logged == sorted(set(logged)) and logged[0] < steps < logged[-1] == steps + 80


def test_a_full_disk_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    def full(file, **arrays):
        file.write(b"half a checkpoint")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        after_step(patch, 200, lambda trainer: patch.setattr(storage.np, "savez", full))
        with pytest.raises(RunError, match=r"(?s)No space left.*--resume"):
            train(tmp_path, changes=OFTEN)
    assert checkpoint(tmp_path)[1]["counters"]["steps"] == 192 and not list(tmp_path.glob(".tldr-draft-*"))
    assert checkpoint(train(tmp_path, resume=True))[1]["counters"]["steps"] == 400


def test_a_nan_loss_stops_the_run_with_a_good_checkpoint(tmp_path, monkeypatch):
    after_step(monkeypatch, 200, lambda trainer: trainer.method.encoder.net[0].weight.data.fill_(np.nan))
    with pytest.raises(RunError, match="encoder/loss became nan"):
        train(tmp_path, changes={"collect.round_updates": 1, "checkpoint_minutes": 5})
    assert not (tmp_path / "checkpoint.npz").exists()
    with pytest.raises(RunError, match="no longer finite"):
        train(tmp_path, changes={"checkpoint_minutes": 1e-9}, resume=True)
    arrays, facts = checkpoint(tmp_path)
    assert facts["counters"]["steps"] == 192 and all(np.isfinite(array).all() for array in arrays.values())


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.name != ".lock"}


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("checkpoint.npz", lambda data: data[: len(data) // 2], "damaged or cut short"),
        ("checkpoint.npz", lambda data: data[:9000] + b"rot!" + data[9004:], "damaged or cut short"),
        ("run.json", lambda data: data.replace(b'"format": 2', b'"format": 3'), "Upgrade tldr-robot"),
        ("run.json", lambda data: data[:9], "damaged"),
        ("config.yaml", lambda data: data.replace(b"width: 16", b"width: 17"), "does not fit"),
    ],
)
def test_damage_is_refused_and_nothing_is_lost(tmp_path, file, damage, message):
    run = train(tmp_path, steps=80)
    (run / file).write_bytes(damage((run / file).read_bytes()))
    before = contents(run)
    with pytest.raises(InputError, match=message):
        pretrain("point", steps=160, out=run, resume=True)
    assert contents(run) == before


def test_a_pickle_in_a_checkpoint_is_not_loaded(tmp_path):
    np.savez(tmp_path / "checkpoint.npz", facts='{"format": 1}', replay=np.array([print], dtype=object))
    with pytest.raises(InputError, match="damaged"):
        checkpoint(tmp_path)


def test_a_folder_is_never_shared_or_overwritten(tmp_path):
    run = train(tmp_path / "run", steps=80)
    before = contents(run)
    with pytest.raises(InputError, match="Add --resume"):
        train(run)
    with pytest.raises(InputError, match="cannot change 'seed'"):
        train(run, resume=True, seed=1)
    with claim(run, resume=True), pytest.raises(InputError, match="Another process"):
        train(run, resume=True)
    assert contents(run) == before
