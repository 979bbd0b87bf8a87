"""Tracing a trained method into ONNX graphs, and proving that they compute what torch does."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import ENCODER, EXPLORER, POLICY, Port, Ports
from tldr_robot.bundle.reader import open_session
from tldr_robot.errors import RunError
from tldr_robot.learn.method import Method
from tldr_robot.tasks.base import Task

TOLERANCE = 1e-4
RECORDED_STEPS = 100

Inputs = dict[str, Tensor]


class Traceable(nn.Module):
    """A function of named inputs, as the module with positional ones that the exporter needs.

    The networks that the function calls become constants of the graph, so they must not require gradients.
    """

    def __init__(self, ports: Ports, function: Callable[[Inputs], tuple[Tensor, ...]]) -> None:
        super().__init__()
        self.ports, self.function = ports, function

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self.function(dict(zip(self.ports.inputs, inputs, strict=True)))


def traceables(method: Method) -> dict[str, Traceable]:
    observations, encoder, modules = method.observations, method.encoder, {}
    if method.goal_actor():
        modules[POLICY] = Traceable(Ports(inputs=observations.inputs, outputs=observations.outputs), method.drive)
    if method.exploring_actor():
        ports = Ports(inputs=observations.explorer_inputs, outputs=observations.outputs)
        modules[EXPLORER] = Traceable(ports, method.drive)
    if encoder:
        embedding = Port(size=encoder.settings.size, unit="distances are control steps at best speed")
        modules[ENCODER] = Traceable(
            Ports(inputs={"state": observations.raw_state}, outputs={"embedding": embedding}),
            lambda x: (encoder(observations.describe(x["state"])) / encoder.step_length,),
        )
    return modules


def recovery_traceable(method: Method) -> Traceable:
    """The goal policy of a method that learned to get up. Its goal is built in."""
    ports = Ports(inputs=method.observations.inputs, outputs=method.observations.outputs)
    return Traceable(ports, lambda inputs: method.drive({**inputs, "goal": inputs["memory"]}))


@torch.no_grad()
def record_inputs(task: Task, method: Method) -> Inputs:
    """Every graph's inputs, from episodes in which `method` drives a newly reset `task`."""
    task.remember(method.memory_size)
    goals, seen = task.validation_goals(), []
    for _ in range(RECORDED_STEPS):
        inputs = {**task.inputs_toward(goals), "state": task.raw_state()}
        seen.append(inputs)
        task.reset(np.flatnonzero(task.step(method.drive(inputs)).diverged))
    return {name: torch.cat([inputs[name] for inputs in seen]) for name in seen[0]}


@dataclass(frozen=True)
class Verified:
    ports: Ports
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
