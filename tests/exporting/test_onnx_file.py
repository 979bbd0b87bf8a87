import numpy as np
import torch

from tldr_robot.bundle.manifest import Port, Ports
from tldr_robot.bundle.reader import open_session
from tldr_robot.exporting import onnx_file
from tldr_robot.exporting.graphs import Traceable

PORT = Port(size=3, unit="m")
EXAMPLE = {"used": torch.ones(4, 3), "unused": torch.ones(4, 3)}
MODULE = Traceable(Ports(inputs={"used": PORT, "unused": PORT}, outputs={"out": PORT}), lambda x: (x["used"].tanh(),))


def test_a_graph_keeps_every_port_and_a_free_batch_axis():
    graph, rows = onnx_file.to_onnx(MODULE, EXAMPLE), np.linspace(-1, 1, 15, dtype=np.float32).reshape(5, 3)
    (found,) = open_session(graph, "test").run(["out"], {"used": rows, "unused": rows})
    np.testing.assert_allclose(found, np.tanh(rows), atol=1e-6)
    assert b".py" not in graph
