"""What a release stored must open in every later one. The files here are never regenerated, only added to."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from tldr_robot import pretrain
from tldr_robot.training.metrics import read_metrics
from tldr_robot.training.storage import load_arrays

RUNS = sorted(Path(__file__).parent.glob("run-*"))


@pytest.mark.parametrize("stored", RUNS, ids=lambda path: path.name)
def test_a_stored_run_resumes_with_its_replay_and_metrics(stored, tmp_path):
    run = shutil.copytree(stored, tmp_path / "run")
    replay, rows = load_arrays(run / "checkpoint.npz")[0]["replay"], read_metrics(run)
    pretrain("a1", steps=rows[-1]["steps"] + 200, out=run, resume=True, quiet=True)
    np.testing.assert_array_equal(load_arrays(run / "checkpoint.npz")[0]["replay"][: len(replay)], replay)
    assert len(replay) > 0 and read_metrics(run)[:-1] == rows
