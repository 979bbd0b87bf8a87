import json
import shlex
import shutil

import numpy as np
import onnx
import pytest
import torch
from typer.testing import CliRunner

from tests.trainers import TINY
from tldr_robot import InputError, evaluate, export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.cli import app
from tldr_robot.errors import RunError
from tldr_robot.evaluation.benchmark import run_benchmark
from tldr_robot.exporting import onnx_file
from tldr_robot.training.stored.storage import load_arrays


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run whose safety plug-in would leave a mark if it were ever loaded again."""
    folder = tmp_path_factory.mktemp("export")
    plug_in = folder / "mine.py"
    plug_in.write_text("def level(step):\n    return step.up[:, 2]\n")
    run = pretrain(
        "a1", steps=400, seed=3, out=folder / "run", safety=[f"{plug_in}:level:2"], overrides=TINY, quiet=True
    )
    plug_in.write_text(f"open({str(folder / 'mark')!r}, 'a').write('x')\n" + plug_in.read_text())
    return run


@pytest.fixture(scope="module")
def bundle(run):
    bundle = Bundle.open(export(run, run.parent / "my bündle", readiness=False))
    assert not (run.parent / "mark").exists()
    return bundle


def test_the_graphs_are_standard_float32_with_a_free_batch_axis(bundle):
    assert set(bundle.graphs) == {"policy.onnx", "explorer.onnx", "encoder.onnx"}
    for name, data in bundle.graphs.items():
        graph, ports = onnx.load_from_string(data).graph, bundle.manifest.graphs[name]
        assert {node.domain for node in graph.node} == {""} and b".py" not in data
        for values, declared in ((graph.input, ports.inputs), (graph.output, ports.outputs)):
            assert [value.name for value in values] == list(declared)
            for value in values:
                batch, size = value.type.tensor_type.shape.dim
                assert batch.dim_param and size.dim_value == declared[value.name].size
                assert value.type.tensor_type.elem_type == onnx.TensorProto.FLOAT


@pytest.mark.parametrize("batch", [1, 5])
def test_the_policy_runs_from_the_manifest_alone(bundle, a1, batch):
    manifest = json.loads((bundle.path / "manifest.json").read_text())
    one = {
        "orientation": [1, 0, 0, 0],
        "angular_velocity": [0, 0, 0],
        "joint_position": manifest["default_pose"],
        "joint_velocity": [0] * 12,
        "goal": [1e30, 0],
        "memory": [0] * manifest["memory_size"],
        **manifest["defaults"],
    }
    feed = {name: np.array([value] * batch, np.float32) for name, value in one.items()}
    target, memory = bundle.session("policy.onnx").run(["joint_target", "next_memory"], feed)
    assert np.abs(target - a1.home_pose).max() < 0.6 and memory.shape == feed["memory"].shape and memory.any()
    assert (manifest["seed"], manifest["kp"], bundle.robot) == (3, [a1.control.kp] * 12, a1)


def test_the_recorded_command_repeats_the_training(bundle, run, tmp_path):
    result = CliRunner().invoke(app, [*shlex.split(bundle.manifest.command)[1:], "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    np.testing.assert_equal(load_arrays(tmp_path / "last.npz")[0], load_arrays(run / "best.npz")[0])


def test_a_graph_that_differs_is_not_written(run, bundle, tmp_path, monkeypatch):
    def slightly_wrong(module, example):
        with torch.no_grad():
            module.function.__self__.learner.goal_policy.exported_actor.net[-1].bias += 0.002
        return bundle.graphs["policy.onnx"]

    monkeypatch.setattr(onnx_file, "to_onnx", slightly_wrong)
    with pytest.raises(RunError, match=r"policy\.onnx differs"):
        export(run, tmp_path / "out", readiness=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ['{"name": "My app", "format": 1}', "[]", "not JSON"])
def test_another_programs_manifest_is_never_replaced(run, tmp_path, text):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match="not a bundle"):
        export(run, tmp_path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


def test_nothing_is_overwritten_unasked(run, bundle):
    with pytest.raises(InputError, match="--overwrite"):
        export(run, bundle.path)
    with pytest.raises(InputError, match="not a bundle"):
        export(run, run, overwrite=True)


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("policy.onnx", lambda data: data[:-10], "fails its checksum"),
        ("manifest.json", lambda data: data[:-10], "damaged"),
        ("manifest.json", lambda data: data.replace(b'"format": 1', b'"format": 2', 1), "Upgrade"),
        ("manifest.json", lambda data: data.replace(b'"encoder.onnx"', b'"../encoder.onnx"'), "only"),
    ],
)
def test_a_damaged_bundle_is_refused(bundle, tmp_path, file, damage, message):
    copy = shutil.copytree(bundle.path, tmp_path / "copy")
    (copy / file).write_bytes(damage((copy / file).read_bytes()))
    with pytest.raises(InputError, match=message):
        Bundle.open(copy)


def test_a_small_task_is_learned_end_to_end(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pretrain("point", steps=30_000, overrides={"bfloat16": False}, quiet=True)
    bundle = export()
    assert evaluate(bundle)["reached"] >= 90
    assert run_benchmark(Bundle.open(bundle), [(2, 1), (-1, 1)])["reached"] == 2
