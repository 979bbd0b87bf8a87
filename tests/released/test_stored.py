"""What the release stored opens, whole, and what is stored today serves the programs that read the release's."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import tldr_robot
from tests.released.stored import RELEASE, TINY, call, metrics

SHIPPED = Path(tldr_robot.__file__).parents[1] / "export/a1-pretrained"


def drive(bundle, batch=1):
    """A user's program, which feeds ONNX Runtime the seven released inputs. Returns each step's inputs and target."""
    import onnxruntime  # after tldr_robot, which switches its telemetry off

    manifest = json.loads((bundle / "manifest.json").read_bytes())
    session = onnxruntime.InferenceSession(str(bundle / "policy.onnx"), providers=["CPUExecutionProvider"])
    memory, pose, steps = np.zeros(manifest["memory_size"]), manifest["default_pose"], []
    for _ in range(10):
        sensed = {"orientation": [1, 0, 0, 0], "angular_velocity": [0, 0.1, 0], "goal": [3, 2]}
        sensed |= {"joint_position": pose, "joint_velocity": np.zeros(12)}
        sensed |= {"max_speed": manifest["defaults"]["max_speed"]}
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


@pytest.mark.parametrize("stored", [RELEASE / "run", RELEASE.with_name("run-1")], ids=lambda path: path.name)
def test_a_stored_run_resumes_with_its_replay_and_metrics(stored, tmp_path):
    run, rows = shutil.copytree(stored, tmp_path / "run"), metrics(stored)
    tldr_robot.pretrain("a1", steps=rows[-1]["steps"] + 200, out=run, resume=True, quiet=True)
    with np.load(stored / "checkpoint.npz") as before, np.load(run / "checkpoint.npz") as after:
        assert 0 < len(before["replay"]) < len(after["replay"])
        np.testing.assert_array_equal(after["replay"][: len(before["replay"])], before["replay"])
    *kept, last = metrics(run)
    assert kept == rows and last["steps"] >= rows[-1]["steps"] + 200 and last["updates"] > rows[-1]["updates"]
    seldom = {"explorer/actor_loss", "explorer/critic_loss"}  # the explorer sits most rounds out
    assert set(rows[-1]) - seldom <= set(last)


def test_a_stored_run_exports_the_policy_that_the_release_exported(workspace):
    assert call("export run --out again --no-readiness")[0] == 0
    old, new = ([target for _, target in drive(workspace / name)] for name in ("bundle", "again"))
    np.testing.assert_allclose(new, old, atol=1e-4)
    old, new = (tldr_robot.Controller.load(name).steps_to_go((2, 1)) for name in ("bundle", "again"))
    assert new == pytest.approx(old, rel=1e-3)


def test_a_stored_bundle_walks_to_its_goal():
    result = tldr_robot.run(RELEASE / "walker", [(2, 1)], quiet=True)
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
