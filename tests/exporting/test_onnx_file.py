import numpy as np
import pytest
import torch

from tldr_robot.bundle.manifest import Port, Ports
from tldr_robot.bundle.reader import open_session
from tldr_robot.errors import RunError
from tldr_robot.exporting import onnx_file
from tldr_robot.exporting.graphs import Traceable

PORT = Port(size=3, unit="m")
EXAMPLE = {"used": torch.ones(4, 3), "unused": torch.ones(4, 3)}
MODULE = Traceable(Ports(inputs={"used": PORT, "unused": PORT}, outputs={"out": PORT}), lambda x: (x["used"].tanh(),))


def lose_the_tracer(monkeypatch):
    def gone(*_):
        raise TypeError("unexpected keyword argument 'dynamo'")

    monkeypatch.setattr(onnx_file, "_with_tracer", gone)


@pytest.mark.parametrize("tracer", [True, False])
def test_either_exporter_keeps_every_port_and_a_free_batch_axis(monkeypatch, tracer):
    if tracer:
        monkeypatch.delattr(onnx_file, "_with_torch_export")
    else:
        pytest.importorskip("onnxscript")
        lose_the_tracer(monkeypatch)
    graph, rows = onnx_file.to_onnx(MODULE, EXAMPLE), np.linspace(-1, 1, 15, dtype=np.float32).reshape(5, 3)
    (found,) = open_session(graph, "test").run(["out"], {"used": rows, "unused": rows})
    np.testing.assert_allclose(found, np.tanh(rows), atol=1e-6)
    assert b".py" not in graph


def test_with_neither_exporter_it_says_what_to_install(monkeypatch):
    lose_the_tracer(monkeypatch)
    monkeypatch.setattr(onnx_file, "find_spec", lambda name: None)
    with pytest.raises(RunError, match=r"install .*onnxscript"):
        onnx_file.to_onnx(MODULE, EXAMPLE)
