"""Tracing a trained method into ONNX graphs, and proving that they compute what torch does."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import ENCODER, EXPLORER, POLICY, Graph, Port
from tldr_robot.bundle.reader import open_session
from tldr_robot.errors import RunError
from tldr_robot.learn.methods.tldr import TLDR
from tldr_robot.learn.trial import trial_goals
from tldr_robot.tasks.base import Task

OPSET = 18
TOLERANCE = 1e-4
RECORDED_STEPS = 100

Inputs = dict[str, Tensor]


class Traceable(nn.Module):
    """A function of named inputs, as the module with positional ones that the exporter needs."""

    def __init__(self, ports: Graph, function: Callable[[Inputs], tuple[Tensor, ...]], *parts: nn.Module) -> None:
        super().__init__()
        self.ports, self.function, self.parts = ports, function, nn.ModuleList(parts)

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self.function(dict(zip(self.ports.inputs, inputs, strict=True)))


def traceables(method: TLDR) -> dict[str, Traceable]:
    view, encoder = method.view, method.encoder
    actor, explorer = method.achiever.average_actor, method.explorer.average_actor
    blind = {name: port for name, port in view.inputs.items() if name != "goal"}
    embedding = Port(size=encoder.settings.size, unit="distances are control steps at best speed")
    return {
        POLICY: Traceable(Graph(inputs=view.inputs, outputs=view.outputs), lambda x: view.drive(actor, x), view, actor),
        EXPLORER: Traceable(
            Graph(inputs=blind, outputs=view.outputs), lambda x: view.drive(explorer, x), view, explorer
        ),
        ENCODER: Traceable(
            Graph(inputs={"state": view.raw_state}, outputs={"embedding": embedding}),
            lambda x: (encoder(view.describe(x["state"])) / encoder.step_length,),
            view,
            encoder.net,
        ),
    }


@torch.no_grad()
def record_inputs(task: Task, policy: Traceable) -> Inputs:
    """Every graph's inputs, from episodes in which `policy` drives a newly reset `task`."""
    goals, seen = trial_goals(task), []
    for _ in range(RECORDED_STEPS):
        inputs = {**task.inputs(), "state": task.raw_state(), "goal": task.goal_input(goals)}
        seen.append(inputs)
        task.reset(np.flatnonzero(task.step(policy.function(inputs)).diverged))
    return {name: torch.cat([inputs[name] for inputs in seen]) for name in seen[0]}


def to_onnx(module: Traceable, example: Inputs) -> bytes:
    """One self-contained file, with a free batch axis."""
    arguments = tuple(example[name][:2].clone() for name in module.ports.inputs)
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            module.eval(),
            arguments,
            input_names=list(module.ports.inputs),
            output_names=list(module.ports.outputs),
            dynamic_shapes={"inputs": tuple({0: "batch"} for _ in arguments)},
            opset_version=OPSET,
            verbose=False,
        )
    assert program is not None
    model = program.model_proto
    graph = model.graph
    items: list[Any] = [model, graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer]
    for item in items:
        del item.metadata_props[:]  # stack traces, with this computer's paths
    onnx.checker.check_model(model)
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
