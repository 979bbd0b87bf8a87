"""Beginning a run from another's networks. Those that fit are copied, and an actor that does not is distilled."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tldr_robot.bundle.manifest import EXPLORER, POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.learn.learners.ppo import GaussianActor
from tldr_robot.learn.learners.ppo_learner import PpoLearner
from tldr_robot.learn.learners.symmetric import SymmetricMlp
from tldr_robot.learn.method import Method
from tldr_robot.learn.optimiser import Adam
from tldr_robot.observations.legged import LeggedObservations
from tldr_robot.observations.terms import Terms
from tldr_robot.paths import NETWORKS
from tldr_robot.tasks.base import Task
from tldr_robot.tasks.legged.rough import RoughTask
from tldr_robot.training.runner import Runner
from tldr_robot.training.source import GAIT, Source
from tldr_robot.training.stored.checkpoint import open_policy
from tldr_robot.training.stored.storage import load_arrays

_LEVELS = 0.6, 1.0  # of the ground on which a policy that knows rough ground begins
_BATCH, _UPDATES, _RATE = 256, 12, 4e-3  # of distilling; the updates are for each step of the simulations
_NOISE, _NEW_GOAL, _NEW_EPISODE = 0.15, 0.02, 0.005  # the actions' deviation, and two chances in each step

Inputs = dict[str, Tensor]
Teacher = Callable[[Inputs], tuple[Tensor, ...]]
Networks = tuple[dict[str, np.ndarray], dict[str, Any]]


def _perceptrons(task: Task, learner: PpoLearner) -> Iterator[tuple[str, SymmetricMlp, Terms]]:
    """Each actor and critic, with its name and what it sees."""
    model = task.observations
    critic = model.actor_terms + task.privileged_terms
    yield "goal_policy.actor", learner.goal_policy.actor.net, model.goal_terms + model.actor_terms
    yield "goal_policy.critic", learner.goal_policy.critic, model.goal_terms + critic + model.goal_velocity_terms
    yield "explorer.actor", learner.explorer.actor.net, model.actor_terms
    yield "explorer.critic", learner.explorer.critic, critic


def _small_parts(method: Method) -> dict[str, Tensor]:
    """φ with its normaliser and λ, the actions' noise, and the scales of the explorer's reward."""
    weights = method.state_dict()
    wanted = ("encoder.", "novelty.", "learner.reward_scale.")
    return {k: v for k, v in weights.items() if (k.startswith(wanted) and "optimiser" not in k) or "log_std" in k}


def networks(task: Task, method: Method) -> Networks | None:
    """The arrays and facts of `NETWORKS`, if a run could start from this method. Half precision keeps them small."""
    learner = getattr(method, "learner", None)
    if not (isinstance(learner, PpoLearner) and isinstance(task.observations, LeggedObservations)):
        return None
    arrays, inputs = {name: value.numpy() for name, value in _small_parts(method).items()}, {}
    for name, net, terms in _perceptrons(task, learner):
        arrays[name], inputs[name] = net.flat.half().numpy(), [[term.name, term.size] for term in terms.terms]
    return arrays, {"inputs": inputs, "symmetric": learner.mirrors is not None}


def start_from(source: Source, runner: Runner, say: Callable[[str], None]) -> None:
    """Give a new runner the source's networks, as far as it can take them."""
    task, settings, learner = runner.task, runner.settings, runner.ppo
    assert isinstance(learner, PpoLearner)
    teachers, found = _open(source)
    if isinstance(task, RoughTask) and source.settings.ground == "rough":
        task.curriculum.spread(*_LEVELS)
    unchanged = _copy(found, source, runner, learner) if found else set()
    if any(getattr(source.settings.robot, key) != getattr(settings.robot, key) for key in GAIT):
        unchanged = set()
    # A finished run has too little noise left to learn with. This is halfway back to where it began.
    noise = np.log(settings.ppo.deviation * settings.ppo.final_deviation_share**0.5)
    for graph, name in {POLICY: "goal_policy", EXPLORER: "explorer"}.items():
        actor = getattr(learner, name).actor
        if f"{name}.actor" not in unchanged and graph in teachers:
            say(f"Teaching a new network to act as the {graph.removesuffix('.onnx')} of {settings.start_from} does.")
            _distil(source, teachers[graph], actor, runner, to_goals=graph == POLICY)
        actor.log_std.copy_(actor.log_std.clamp(min=noise) if found else torch.tensor(noise))


def _open(source: Source) -> tuple[dict[str, Teacher], Networks | None]:
    """The source's actors by the names of their graphs, and its networks if it has them."""
    if not isinstance(bundle := source.stored, Bundle):
        task, method, _ = open_policy(bundle)
        if not method.goal_actor():
            raise InputError(f"--from: {bundle.path} has no policy that walks to a goal.")
        drives: dict[str, Teacher] = {POLICY: method.drive}
        return drives | ({EXPLORER: method.drive} if method.exploring_actor() else {}), networks(task, method)

    def drive(session: Any, inputs: Inputs) -> tuple[Tensor, ...]:
        rows = len(inputs["memory"])
        given = {
            name: torch.tensor([value] * rows).float() for name, value in bundle.manifest.defaults.items()
        } | inputs
        feed = {port.name: given[port.name].numpy() for port in session.get_inputs()}
        return tuple(map(torch.from_numpy, session.run(["joint_target", "next_memory"], feed)))

    found = load_arrays(file) if (file := bundle.path / NETWORKS).exists() else None
    if found and found[1].get("policy") != bundle.manifest.sha256[POLICY]:
        raise InputError(f"{file} is not of the {POLICY} beside it. Delete it, or export the bundle again.")
    return {name: partial(drive, bundle.session(name)) for name in (POLICY, EXPLORER) if name in bundle.graphs}, found


def _copy(found: Networks, source: Source, runner: Runner, learner: PpoLearner) -> set[str]:
    """Copy each network that has the same layers. Inputs are matched by name, and new ones begin with no weight.

    Returns:
        The names of the actors and critics that were copied with all their inputs as they were.
    """
    (arrays, facts), old, new = found, source.settings.ppo, runner.settings.ppo
    own = _small_parts(runner.method)
    unfit = {name.partition(".")[0] for name in own if name not in arrays or arrays[name].shape != own[name].shape}
    for name, value in own.items():
        if name.partition(".")[0] not in unfit:
            value.copy_(torch.from_numpy(arrays[name]))
    if (old.width, old.depth) != (new.width, new.depth) or (learner.mirrors and not facts["symmetric"]):
        return set()
    unchanged, width = set(), new.width + new.width % 2
    for name, net, terms in _perceptrons(runner.task, learner):
        stored, inputs = torch.from_numpy(arrays[name]).float(), [tuple(term) for term in facts["inputs"][name]]
        sizes, wanted = [size for _, size in inputs], [(term.name, term.size) for term in terms.terms]
        first, rest = stored.tensor_split([width * sum(sizes)])
        columns = dict(zip(inputs, first.view(width, -1).split(sizes, 1), strict=True))
        first = torch.cat([columns.get(term, torch.zeros(width, term[1])) for term in wanted], dim=1)
        net.flat.copy_(torch.cat([first.flatten(), rest]))
        unchanged |= {name} if inputs == wanted else set()
    return unchanged


@torch.no_grad()
def _distil(source: Source, teacher: Teacher, actor: GaussianActor, runner: Runner, to_goals: bool) -> None:
    """DAgger (Ross et al., 2011): the teacher drives and then the actor, which learns what the teacher would do.

    The teacher is shown the actor's memory, and joint angles about its own home pose, so it need not be of this robot.
    """
    task, model, rng, device = runner.task, runner.task.observations, runner.rng, runner.settings.device
    assert isinstance(model, LeggedObservations)
    old = LeggedObservations(source.robot, source.settings.robot)
    shift, ratio = old.home - model.home, model.settings.action_range / old.settings.action_range
    steps = runner.settings.ppo.warmup_steps // task.envs // (1 if to_goals else 2)
    seen, wanted = (torch.zeros(steps, task.envs, size, device=device) for size in (actor.inputs, model.action_size))
    memory, goals = torch.zeros(task.envs, old.memory_terms.size), np.zeros((task.envs, 2))
    optimiser, ended = Adam([actor.net.flat], _RATE), np.ones(task.envs, bool)

    def act(step: int, target: Tensor, obs: Tensor) -> Tensor:
        seen[step], wanted[step] = obs, model.action_for(target, obs[:, -model.actor_obs_size :])
        action = wanted[step] if step < steps // 3 else actor(seen[step])
        return (action + _NOISE * torch.randn_like(action)).clamp(-1, 1).cpu()

    for step in range(steps):
        task.reset(np.flatnonzero(ended))
        memory[ended] = 0
        offsets = rng.normal(size=goals.shape) * rng.choice([0.5, 2, 6], (task.envs, 1))
        goals = np.where((ended | (rng.random(task.envs) < _NEW_GOAL))[:, None], task.positions() + offsets, goals)
        inputs = task.inputs_toward(goals) if to_goals else task.inputs()
        shared = model.memory_terms.split(inputs["memory"])
        shared |= {name: ratio * shared[name] for name in ("last_target", "earlier_target")}
        memory = old.memory_terms.join(**old.memory_terms.split(memory) | shared)
        target, memory = teacher(inputs | {"joint_position": inputs["joint_position"] + shift, "memory": memory})
        outcome = task.step(model.drive(partial(act, step, target - shift), inputs))
        ended = outcome.fell | outcome.diverged | (rng.random(task.envs) < _NEW_EPISODE)

        optimiser.rate = _RATE * (1 - step / steps)
        for rows in torch.randint((step + 1) * task.envs, (_UPDATES, _BATCH), device=device):
            trace: list[Tensor] = []
            mean, action = actor.mean(seen.flatten(0, 1)[rows], trace), wanted.flatten(0, 1)[rows]
            clipped = (action.abs() > 0.99) & (mean * action > 1)  # Both are at the limit, so nothing is amiss.
            optimiser.apply_gradients([actor.net.backward(trace, (mean - action) * ~clipped / _BATCH)])
