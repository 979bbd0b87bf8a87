"""How good a run's learned model is, on episodes that it has never seen: python benchmarks/models.py RUN...

For φ: the rank correlation between its distances and distances on the floor, beside that of untrained encoders.
Also its deviation along each principal axis over the run's replay, which shows how many dimensions it really uses.
For a world model: its error ten steps ahead, beside that of guessing that nothing moves.
"""

import json
import sys
from functools import partial

import numpy as np
import torch
from scipy.stats import spearmanr
from torch import Tensor

from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.baselines.world.agent import Dreamer
from tldr_robot.learn.method import Method
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks.base import Task
from tldr_robot.training.assembly import make_method
from tldr_robot.training.stored.checkpoint import open_policy, stored_replay
from tldr_robot.training.stored.run_folder import Run

SEED, EPISODES, EVERY, PAIRS, UNTRAINED = 4321, 32, 10, 20_000, 3
SEEN, AHEAD, REMEMBERED = 5, 10, 2048


def episodes(task: Task, method: Method, every: int, exploring: bool = False) -> tuple[Tensor, Tensor, Tensor]:
    """Raw states, positions and actions of the explorer, or of the goal policy in validation. Time is first."""
    task.remember(method.memory_size)
    goals, kept = task.validation_goals(), []
    for step in range(task.validation_steps):
        inputs = task.inputs_toward(goals)
        outputs = method.drive({name: x for name, x in inputs.items() if name != "goal" or not exploring})
        if step % every == 0:
            kept.append((task.raw_state(), torch.tensor(task.positions()), outputs[0]))
        task.step(outputs)
    states, positions, actions = map(torch.stack, zip(*kept, strict=True))
    return states, positions, actions


def ranking(run: Run, task: Task, method: Method) -> dict[str, object]:
    states, positions, _ = (x.flatten(0, 1) for x in episodes(task, method, EVERY))
    first, second = np.random.default_rng(SEED).integers(len(states), size=(2, PAIRS))
    metres = (positions[first] - positions[second]).norm(dim=1)

    def correlation(candidate: Method) -> float:
        assert candidate.encoder
        points = candidate.encoder(candidate.observations.describe(states))
        return float(spearmanr((points[first] - points[second]).norm(dim=1), metres).statistic)

    untrained = []
    for _ in range(UNTRAINED):
        fresh = run.spec.build(run.settings, Safety({}), 1, SEED)  # a task's observation model holds the convolutions
        untrained.append(correlation(make_method(fresh, run.settings, Acceleration())))
    return {"correlation": correlation(method), "untrained": untrained, "mean_metres": float(metres.mean())}


def deviations(run: Run, method: Method) -> list[float]:
    """The standard deviation of φ along each of its principal axes, the largest first."""
    assert method.encoder
    points = method.encoder(stored_replay(run, method).sample_states(REMEMBERED))
    return (torch.linalg.svdvals(points - points.mean(0)) / REMEMBERED**0.5).tolist()


def prediction(task: Task, method: Dreamer, exploring: bool) -> dict[str, object]:
    raw, _, actions = episodes(task, method, 1, exploring)
    states, errors = torch.stack([method.observations.describe(each) for each in raw]), []
    for now in range(SEEN - 1, len(states) - AHEAD, EVERY):
        begin, truth = now + 1 - SEEN, states[now + AHEAD]
        guess = method.model.predict(states[begin : now + 1], actions[begin : now + AHEAD])
        errors.append(torch.stack([(each - truth)[:, :2].norm(dim=1).mean() for each in (guess, states[now])]))
    return dict(zip(("model_metres", "nothing_moves_metres"), torch.stack(errors).mean(0).tolist(), strict=True))


@torch.no_grad()
def measure(folder: str) -> dict[str, object]:
    torch.manual_seed(SEED)
    run = Run.open(folder)
    method, task = open_policy(run, last=True)[1], partial(run.spec.build, run.settings, Safety({}), EPISODES, SEED)
    if isinstance(method, Dreamer):
        return {"explorer": prediction(task(), method, True), "achiever": prediction(task(), method, False)}
    return ranking(run, task(), method) | {"deviations": deviations(run, method)}


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(json.dumps({"run": name, **measure(name)}))
