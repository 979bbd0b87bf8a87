"""What the release stored opens, whole, and what is stored today serves the programs that read the release's."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml

import tldr_robot
from tests.released.stored import RELEASE, SECOND, call
from tests.trainers import TINY
from tldr_robot.training.stored.metrics import read_metrics

SHIPPED = Path(tldr_robot.__file__).parents[1] / "export/a1-pretrained"


def drive(bundle, batch=1):
    """A user's program, which feeds the released inputs and the defaults. Returns each step's inputs and target."""
    import onnxruntime  # after tldr_robot, which switches its telemetry off

    manifest = json.loads((bundle / "manifest.json").read_bytes())
    session = onnxruntime.InferenceSession(str(bundle / "policy.onnx"), providers=["CPUExecutionProvider"])
    memory, pose, steps = np.zeros(manifest["memory_size"]), manifest["default_pose"], []
    for _ in range(10):
        sensed = {"orientation": [1, 0, 0, 0], "angular_velocity": [0, 0.1, 0], "goal": [3, 2]}
        sensed |= {"joint_position": pose, "joint_velocity": np.zeros(12)}
        sensed |= manifest["defaults"]
        feed = {name: np.array([value] * batch, np.float32) for name, value in (sensed | {"memory": memory}).items()}
        pose, memory = (output[-1] for output in session.run(["joint_target", "next_memory"], feed))
        steps.append((sensed, pose))
    return steps


@pytest.mark.parametrize("which", ["new", "shipped"])
def test_the_seven_released_inputs_drive_a_bundle_as_the_controller_does(which, tmp_path):
    bundle = SHIPPED
    if which == "new":
        run = tldr_robot.pretrain("a1", steps=200, out=tmp_path / "run", overrides=TINY, quiet=True)
        bundle = tldr_robot.export(run, tmp_path / "bundle", readiness=False)
    old, new = (json.loads((folder / "manifest.json").read_bytes()) for folder in (RELEASE / "bundle", bundle))
    assert set(old) <= set(new) and new["joint_names"] == old["joint_names"]
    controller, steps = tldr_robot.Controller.load(bundle), drive(bundle, batch=3)
    for sensed, target in steps:
        assert controller.step(**sensed) == pytest.approx(target, abs=1e-4)
    assert np.ptp([target for _, target in steps], axis=0).max() > 1e-3


@pytest.mark.parametrize(
    "stored", [RELEASE / "run", RELEASE / "earlier-run", SECOND / "ppo-run"], ids=lambda path: path.name
)
def test_a_stored_run_resumes_with_its_replay_and_metrics(stored, tmp_path):
    run, rows = shutil.copytree(stored, tmp_path / "run"), read_metrics(stored)
    tldr_robot.pretrain("a1", steps=rows[-1]["steps"] + 200, out=run, resume=True, quiet=True)
    with np.load(stored / "checkpoint.npz") as before, np.load(run / "checkpoint.npz") as after:
        written = [json.loads(str(saved["facts"]))["replay_written"] for saved in (before, after)]
        kept = np.arange(max(0, written[1] - len(after["replay"])), written[0]) % len(after["replay"])
        assert len(kept) > 100 and written[0] < written[1]
        np.testing.assert_array_equal(after["replay"][kept], before["replay"][kept])
        assert not [name for name in after.files if "from_seen" in name or name.startswith("method.explorer.")]
    assert "trial/" not in (run / "metrics.jsonl").read_text() and "validation/reached" in rows[-1]
    assert not re.search("task_version|time_limits|trace", (run / "config.yaml").read_text())
    *kept, last = read_metrics(run)
    assert kept == rows and last["steps"] >= rows[-1]["steps"] + 200 and last["updates"] > rows[-1]["updates"]
    seldom = {"explorer/actor_loss", "explorer/critic_loss"}  # the explorer sits most rounds out
    assert set(rows[-1]) - seldom <= set(last)


@pytest.mark.parametrize(
    ("run", "bundle"), [(RELEASE / "run", RELEASE / "bundle"), (SECOND / "ppo-run", SECOND / "ppo-bundle")]
)
def test_a_stored_run_exports_the_policy_that_the_release_exported(run, bundle, tmp_path):
    again = tldr_robot.export(run, tmp_path / "again", readiness=False)
    old, new = ([target for _, target in drive(folder)] for folder in (bundle, again))
    np.testing.assert_allclose(new, old, atol=1e-4)
    old, new = (tldr_robot.Controller.load(name).steps_to_go((2, 1)) for name in (bundle, again))
    assert new == pytest.approx(old, rel=1e-3)


def test_a_run_of_a_task_that_has_changed_exports_and_is_told_when_it_trains_on(tmp_path):
    run = shutil.copytree(RELEASE / "maze-run", tmp_path / "run")
    assert call(f"report '{run}' --out '{tmp_path / 'page.html'}'")[0] == 0
    assert (tldr_robot.export(run, tmp_path / "bundle") / "policy.onnx").is_file()
    with pytest.warns(UserWarning, match="earlier version of its task"):
        tldr_robot.pretrain("antmaze-large", steps=200, out=run, resume=True, quiet=True)
    with warnings.catch_warnings(action="error", category=UserWarning):
        tldr_robot.pretrain("antmaze-large", steps=240, out=run, resume=True, quiet=True)


def test_a_released_config_and_a_released_key_still_train(tmp_path):
    options = {"config": SECOND / "ppo-run/config.yaml", "overrides": {"ppo.trace": 0.5}, "quiet": True}
    run = tldr_robot.pretrain("a1", out=tmp_path, **options)
    stored = yaml.safe_load((run / "config.yaml").read_bytes())
    assert stored["ppo"]["gae_lambda"] == 0.5 and not {"sac", "metra", "world", "auxiliary"} & set(stored)


def test_a_stored_place_is_walked_in():
    result = tldr_robot.run(SECOND / "walker", [(1.6, 0.3)], place=SECOND / "place", pose="true", quiet=True)
    assert result["reached"] == 1 and not result["bumps"]


@pytest.mark.parametrize(("release", "options"), [(RELEASE, {}), (SECOND, {"get_up": True})], ids=["first", "second"])
def test_a_stored_bundle_walks_to_its_goal(release, options):
    result = tldr_robot.run(release / "walker", [(2, 1)], quiet=True, **options)
    assert result["reached"] == 1 and np.hypot(*np.subtract(result["true_position"], (2, 1))) < 0.5


@pytest.mark.parametrize(
    ("source", "text"), [("run", "a1"), ("sim.mcap", "goals reached: 1"), ("a1.mcap", "L2+B")], ids=lambda x: x
)
def test_stored_metrics_and_logs_are_reported(source, text, tmp_path):
    assert call(f"report '{RELEASE / source}' --out '{tmp_path / 'page.html'}'")[0] == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert text in page and "ends early" not in page


def test_a_stored_robot_keeps_every_value_and_trains(workspace):
    def leaves(value, path=()):
        if not isinstance(value, dict | list):
            return {path: value}
        children = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: leaf for name, child in children for key, leaf in leaves(child, (*path, name)).items()}

    run = tldr_robot.pretrain("dog", steps=100, out="dog-run", overrides=TINY, quiet=True)
    stored = leaves(yaml.safe_load((RELEASE / "dog/robot.yaml").read_bytes()))
    used = leaves(json.loads((run / "run.json").read_bytes())["robot"])
    del stored["format",]
    assert {key: used.get(key) for key in stored} == pytest.approx(stored, abs=1e-4)
