"""Sweeps on real Ray nodes, on loopback."""

import ipaddress
import json
import socket

import psutil
import pytest
import yaml

from tests.trainers import TINY
from tldr_robot import InputError
from tldr_robot.sweep import driver
from tldr_robot.sweep.cluster import connect
from tldr_robot.sweep.private_ray import private_ray
from tldr_robot.training.stored.metrics import read_metrics
from tldr_robot.training.stored.storage import load_arrays

pytest.importorskip("ray")


def write(tmp_path, steps, **more):
    settings = TINY | {"steps": steps, "validate_steps": 800, "checkpoint_minutes": 0.005}
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump({"tasks": ["point"], "settings": settings, **more}))
    return tmp_path / "sweep.yaml"


def test_a_failure_stops_no_other_run_and_what_is_done_is_skipped(tmp_path):
    file, said = write(tmp_path, 80, variants={"bad": {"collect.replay_size": 10**13}, "good": None}), []

    def say(text):
        said.append(text)
        if text.startswith("Done"):
            children = psutil.Process().children(recursive=True)
            ray = [child for child in children if child.name() in ("raylet", "gcs_server")]
            addresses = [ipaddress.ip_address(c.laddr.ip) for child in ray for c in child.net_connections("tcp")]
            assert addresses and all((getattr(a, "ipv4_mapped", None) or a).is_loopback for a in addresses)
            assert not [c for c in children if c.status() != "zombie" and "dashboard.py" in " ".join(c.cmdline()[:3])]

    results = driver.sweep(file, tmp_path / "out", None, say)
    (_, error), (good, fine) = results.items()
    assert "collect.replay_size" in error and fine is None
    assert json.loads((good / "eval.json").read_text())["goals"] == 100

    assert driver.sweep(write(tmp_path, 80, variants={"good": None}), tmp_path / "out", None, say) == {good: None}
    assert "1 are done already" in said[-1]
    with pytest.raises(InputError, match="another 'sac'"):
        driver.sweep(write(tmp_path, 80, variants={"good": {"sac.depth": 1}}), tmp_path / "out", None, say)


def test_a_run_whose_node_is_killed_goes_on_from_its_checkpoint_on_the_other(tmp_path, monkeypatch):
    before, said, unpack = [], [], driver.unpack
    with private_ray() as ray:
        from ray.cluster_utils import Cluster

        quick = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 1000}
        cluster = Cluster(True, head_node_args={"num_cpus": 0, "include_dashboard": False, "_system_config": quick})
        try:
            doomed = cluster.add_node(num_cpus=1)

            def unpack_then_kill(files, folder):
                unpack(files, folder)
                if (
                    not before
                    and "checkpoint.npz" in files
                    and len(load_arrays(folder / "checkpoint.npz")[0]["replay"])
                ):
                    before.extend(read_metrics(folder))
                    cluster.remove_node(doomed, allow_graceful=False)
                    cluster.add_node(num_cpus=1)

            monkeypatch.setattr(driver, "unpack", unpack_then_kill)
            results = driver.sweep(write(tmp_path, 4000), tmp_path / "out", cluster.address, said.append)
        finally:
            ray.shutdown()
            cluster.shutdown()
    ((folder, error),) = results.items()
    after = read_metrics(folder)
    assert error is None and any("was lost" in text for text in said)
    assert after[0] == before[0] and before[-1]["steps"] < after[-1]["steps"] == 4000  # the row holds its time


def test_a_ray_that_cannot_be_kept_private_is_not_started(tmp_path, monkeypatch):
    monkeypatch.delattr("ray._private.node.Node.start_api_server")
    monkeypatch.setattr("ray.init", lambda *args, **kwargs: pytest.fail("Ray was started"))
    file, said = write(tmp_path, 80, variants={"bad": {"collect.replay_size": 10**13}, "good": None}), []
    (_, error), (good, fine) = driver.sweep(file, tmp_path / "out", None, said.append).items()
    assert "collect.replay_size" in error and fine is None and "one after another" in said[1]
    assert json.loads((good / "eval.json").read_text())["goals"] == 100


def test_a_cluster_that_is_not_there_is_refused_at_once():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Ray cluster"), connect(f"127.0.0.1:{unused.getsockname()[1]}"):
            pass
