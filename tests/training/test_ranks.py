"""One run on several ranks, all on loopback."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.trainers import TINY, TINY_PPO
from tldr_robot import InputError, RunError, pretrain
from tldr_robot.training import runner
from tldr_robot.training.parallel import workers
from tldr_robot.training.runner import Runner
from tldr_robot.training.settings import load_settings
from tldr_robot.training.stored.checkpoint import save_checkpoint
from tldr_robot.training.stored.storage import load_arrays

# A safety reward runs on every rank, so this one can tell what each rank holds.
SPY = """
import sys, traceback
import numpy as np, psutil
from tldr_robot.training.runner import Runner

def spy(step):
    callers = (frame.f_locals.get("self") for frame, _ in traceback.walk_stack(sys._getframe()))
    trainer = next(caller for caller in callers if type(caller) is Runner)
    if trainer.count.steps == 256 and len(step.position) == 8:
        weights = {name: value.numpy() for name, value in trainer.method.state_dict().items()}
        listening = [link.laddr.ip for link in psutil.Process().net_connections() if link.status == "LISTEN"]
        np.savez(f"rank-{trainer.ranks.number}.npz", listening=listening, position=step.position, **weights)
    return np.zeros(len(step.position))
"""


@pytest.mark.parametrize(("present", "asked", "expected"), [(4, None, 4), (32, None, 8), (32, 16, 16), (4, 16, 4)])
def test_more_than_eight_ranks_must_be_asked_for(present, asked, expected, monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: present)
    monkeypatch.setattr(workers, "usable_memory", lambda: 64e9)
    assert workers.local_rank_count(load_settings("a1", "a1", overrides={"cores": asked})) == expected


def test_a_lost_rank_ends_the_run_with_a_checkpoint_that_resumes_on_one(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    plain, addresses, earlier = Runner.step, set(), set(psutil.Process().children())

    def step(self, go_on=True):
        plain(self, go_on)
        if self.count.steps == 256:
            (worker,) = set(psutil.Process().children()) - earlier
            addresses.update(link.laddr.ip for link in worker.net_connections())
            worker.kill()

    options = {"out": tmp_path, "quiet": True, "safety": [lambda step: step.position[:, 2]]}
    with monkeypatch.context() as patch, pytest.raises(RunError, match=r"(?s)2 ranks has ended.*intact.*--resume"):
        patch.setattr(Runner, "step", step)
        pretrain("a1", steps=10**6, overrides=TINY_PPO | {"cores": 2}, **options)
    assert load_arrays(tmp_path / "checkpoint.npz")[1]["counters"]["steps"] == 256 and addresses == {"127.0.0.1"}
    pretrain("a1", steps=320, resume=True, overrides={"cores": 1}, **options)
    assert load_arrays(tmp_path / "checkpoint.npz")[1]["counters"]["steps"] == 320


def test_sac_learns_the_same_with_a_second_rank_and_stops_if_that_is_lost(tmp_path, monkeypatch):
    for module in (workers, runner):
        monkeypatch.setattr(module, "usable_cores", lambda: 2)
    alone = pretrain("point", steps=480, out=tmp_path / "1", overrides=TINY, quiet=True)
    earlier, plain = set(psutil.Process().children()), Runner.step

    def step(self, go_on=True):
        if self.count.steps == 480:
            save_checkpoint(tmp_path / "two.npz", self)
            (worker,) = set(psutil.Process().children()) - earlier
            worker.kill()
        plain(self, go_on)

    monkeypatch.setattr(Runner, "step", step)
    with pytest.raises(RunError, match="2 ranks has ended"):
        pretrain("point", steps=10**6, out=tmp_path / "2", overrides=TINY | {"cores": 2}, quiet=True)
    (one, facts), (two, _) = load_arrays(alone / "checkpoint.npz"), load_arrays(tmp_path / "two.npz")
    assert facts["counters"]["updates"] > 20
    np.testing.assert_equal(one, two)


def test_two_nodes_resume_one_ranks_run_and_keep_the_same_networks(tmp_path, monkeypatch):
    """Each node has a folder of its own, as it would have a disk of its own."""
    nodes = [tmp_path / "first", tmp_path / "second"]
    for folder in nodes:
        folder.mkdir()
        (folder / "spy.py").write_text(SPY)
    monkeypatch.chdir(nodes[0])
    pretrain(
        "a1", steps=128, out="run", safety=["spy.py:spy"], overrides=TINY_PPO | {"collect.mirror": True}, quiet=True
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "tldr_robot", "pretrain", "a1", "--resume", "--out=run", "--steps=512"]
    command += ["--safety=spy.py:spy", "--set=cores=1", "--nodes=2", f"--master-addr=127.0.0.1:{port}"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    processes = [
        subprocess.Popen([*command, f"--node-rank={number}"], cwd=folder, env=environment)
        for number, folder in enumerate(nodes)
    ]
    try:
        assert [process.wait(timeout=240) for process in processes] == [0, 0]
    finally:
        for process in processes:
            process.terminate()
    first, second = (dict(np.load(folder / f"rank-{number}.npz")) for number, folder in enumerate(nodes))
    assert {*first.pop("listening"), *second.pop("listening")} == {"127.0.0.1"}
    assert not np.allclose(first.pop("position"), second.pop("position"), atol=1e-3)
    np.testing.assert_equal(first, second)
    assert first["learner.goal_policy.optimiser.steps"] == 2 * 12 and not (nodes[1] / "run").exists()
    assert load_arrays(nodes[0] / "run" / "checkpoint.npz")[1]["counters"]["steps"] == 512


@pytest.mark.parametrize(
    "options",
    [
        {"nodes": 2},
        {"master_addr": "127.0.0.1"},
        {"nodes": 2, "node_rank": 2, "master_addr": "127.0.0.1"},
        {"nodes": 2, "master_addr": "0.0.0.0"},
        {"nodes": 2, "master_addr": "127.0.0.1:port"},
    ],
)
def test_nodes_that_cannot_meet_privately_are_refused(options, tmp_path):
    with pytest.raises(InputError, match="--master-addr"):
        pretrain("a1", out=tmp_path / "run", **options)


def test_torchrun_is_refused_for_its_open_port(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHELASTIC_RUN_ID", "none")
    with pytest.raises(InputError, match=r"every network interface.*--nodes"):
        pretrain("a1", out=tmp_path / "run")
