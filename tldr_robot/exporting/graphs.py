"""Tracing a trained method into ONNX graphs, and proving that they compute what torch does."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import ENCODER, EXPLORER, POLICY, Graph, Port
from tldr_robot.bundle.reader import open_session
from tldr_robot.errors import RunError
from tldr_robot.learn.method import Method
from tldr_robot.tasks.base import Task

OPSET = 18
TOLERANCE = 1e-4
RECORDED_STEPS = 100

Inputs = dict[str, Tensor]


class Traceable(nn.Module):
    """A function of named inputs, as the module with positional ones that the exporter needs.

    The networks that the function calls become constants of the graph, so they must not require gradients.
    """

    def __init__(self, ports: Graph, function: Callable[[Inputs], tuple[Tensor, ...]]) -> None:
        super().__init__()
        self.ports, self.function = ports, function

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self.function(dict(zip(self.ports.inputs, inputs, strict=True)))


def traceables(method: Method) -> dict[str, Traceable]:
    view, encoder, modules = method.view, method.encoder, {}
    if method.goal_actor():
        modules[POLICY] = Traceable(Graph(inputs=view.inputs, outputs=view.outputs), method.drive)
    if method.exploring_actor():
        modules[EXPLORER] = Traceable(Graph(inputs=view.explorer_inputs, outputs=view.outputs), method.drive)
    if encoder:
        embedding = Port(size=encoder.settings.size, unit="distances are control steps at best speed")
        modules[ENCODER] = Traceable(
            Graph(inputs={"state": view.raw_state}, outputs={"embedding": embedding}),
            lambda x: (encoder(view.describe(x["state"])) / encoder.step_length,),
        )
    return modules


@torch.no_grad()
def record_inputs(task: Task, method: Method) -> Inputs:
    """Every graph's inputs, from episodes in which `method` drives a newly reset `task`."""
    task.remember(method.memory_size)
    goals, seen = task.trial_goals(), []
    for _ in range(RECORDED_STEPS):
        inputs = {**task.inputs_toward(goals), "state": task.raw_state()}
        seen.append(inputs)
        task.reset(np.flatnonzero(task.step(method.drive(inputs)).diverged))
    return {name: torch.cat([inputs[name] for inputs in seen]) for name in seen[0]}


def to_onnx(module: Traceable, example: Inputs) -> bytes:
    """One self-contained file, with a free batch axis.

    This is torch's tracing exporter. Its newer one takes a hundred times as long over these graphs.
    """
    ports, file = module.ports, io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            module.eval(),
            tuple(example[name][:2].clone() for name in ports.inputs),
            file,  # type: ignore[arg-type]
            input_names=list(ports.inputs),
            output_names=list(ports.outputs),
            dynamic_axes={name: {0: "batch"} for name in [*ports.inputs, *ports.outputs]},
            opset_version=OPSET,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    del model.graph.input[:]  # the tracer drops those that a network ignores
    for name, port in ports.inputs.items():
        kind = onnx.helper.np_dtype_to_tensor_dtype(np.dtype(port.dtype))
        model.graph.input.append(
            onnx.helper.make_tensor_value_info(name, kind, ["batch", *(port.shape or [port.size])])
        )
    for output, port in zip(model.graph.output, ports.outputs.values(), strict=True):
        output.type.tensor_type.shape.dim[1].dim_value = port.size  # the tracer leaves some of them open
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


@dataclass(frozen=True)
class Verified:
    ports: Graph
    graph: bytes
    difference: float


@torch.no_grad()
def verify(name: str, module: Traceable, graph: bytes, inputs: Inputs) -> Verified:
    """Refuse a graph that differs from torch. Embeddings run to hundreds, so theirs is relative to the largest."""
    feed = {key: inputs[key].numpy() for key in module.ports.inputs}
    found = open_session(graph, name).run(list(module.ports.outputs), feed)
    expected = [output.numpy() for output in module.function({key: inputs[key] for key in feed})]
    difference = float(np.max([np.abs(a - b).max() for a, b in zip(found, expected, strict=True)]))
    if name == ENCODER:
        difference /= max(1.0, float(np.abs(expected[0]).max()))
    if not difference <= TOLERANCE:
        raise RunError(f"{name} differs from the trained network by {difference:.2g}. No bundle was written.")
    return Verified(module.ports, graph, difference)
