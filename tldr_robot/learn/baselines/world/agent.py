"""A world model with an explorer and an achiever. LEXA and PEG differ only in the episodes that they collect."""

import copy
from functools import partial

import torch
from torch import Tensor

from tldr_robot.bundle.manifest import Port
from tldr_robot.errors import InputError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.baselines.world.behaviour import Behaviour
from tldr_robot.learn.baselines.world.model import Sequences, WorldModel
from tldr_robot.learn.baselines.world.pictures import PictureModel
from tldr_robot.learn.baselines.world.rewards import LatentDisagreement, TemporalDistance
from tldr_robot.learn.data.picture_replay import PictureReplay
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.learn.networks import Actor, Standardise
from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import BenchmarkObservations
from tldr_robot.observations.pictures import PictureObservations
from tldr_robot.tasks.base import Task

GOAL_LIMIT = 5.0  # deviations


class Dreamer(Method):
    def __init__(self, task: Task, settings: MethodSettings, acceleration: Acceleration) -> None:
        super().__init__(task, settings, acceleration)
        s, observations, device = settings.world, self.observations, acceleration.device
        if not isinstance(observations, BenchmarkObservations):
            raise InputError("A world model must see the position and heading, which a robot does not. Try ant.")
        self.encoder, states, convolutions = None, observations.state_size, []
        if isinstance(observations, PictureObservations):
            assert observations.conv_encoder
            states, convolutions = observations.encoded_size, list(observations.conv_encoder.parameters())
            self.learning_model: WorldModel = PictureModel(
                observations.size, observations.action_size, settings, device
            )
        else:
            self.learning_model = WorldModel(states, observations.action_size, s, device)
        self.model = copy.deepcopy(self.learning_model).requires_grad_(False)
        self.learning_model.optimiser = Adam([*self.learning_model.parameters(), *convolutions], s.learning_rate)
        self.disagreement = LatentDisagreement(self.model.size, s, device)
        self.distance = TemporalDistance(states, s, device)
        self.explorer = Behaviour(self.model.size, observations.action_size, s, device)
        self.achiever = Behaviour(self.model.size + states, observations.action_size, s, device)
        self.bonus_scale, self.falls = Standardise(1).to(device), task.fall_value is not None

        self.memory_size, self.memory = s.recurrent, torch.zeros(task.envs, s.recurrent, device=device)
        observations.inputs["memory"] = Port(size=s.recurrent, unit="zero at the start, then the last next_memory")
        observations.outputs["next_memory"] = Port(size=s.recurrent, unit="the world model's recurrent state")

    def goal_actor(self) -> Actor:
        return self.achiever.actor

    def exploring_actor(self) -> Actor:
        return self.explorer.actor

    def sensed(self, state: Tensor) -> Tensor:
        """What the model is given of a described state. Of pictures, that is their features alone."""
        return self.observations.encoded(state) if isinstance(self.observations, PictureObservations) else state

    def as_goal(self, state: Tensor) -> Tensor:
        """A state as the achiever and the distance see it."""
        return self.model.standardise(state).clamp(-GOAL_LIMIT, GOAL_LIMIT)

    def act(self, state: Tensor, actor_obs: Tensor, goals: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        latent = self.model.perceive(self.memory * (time > 0)[:, None], self.sensed(state))
        action = self.achiever.explore(latent, self.as_goal(self.sensed(goals)))
        action[exploring] = self.explorer.explore(latent[exploring], goals[exploring, :0])
        self.memory = self.model.advance(latent, action)
        return action

    def drive(self, inputs: dict[str, Tensor]) -> tuple[Tensor, ...]:
        latent = self.model.perceive(inputs["memory"], self.sensed(self.observations.describe(inputs["observation"])))
        if "goal" in inputs:
            goal = self.as_goal(self.sensed(self.observations.describe(inputs["goal"])))
            action = self.achiever.actor(torch.cat([latent, goal], dim=1))
        else:
            action = self.explorer.actor(latent)
        return action, self.model.advance(latent, action)

    def sequences(self, replay: Replay, count: int, length: int) -> Sequences:
        (rows, real), at = replay.sample_sequences(count, length), replay.layout
        so_far = rows[..., at.safety] @ rows.new_tensor(self.ramp.safety_weights)
        safety = so_far.diff(dim=0, prepend=so_far[:1])
        state, pictures = rows[..., at.state], None
        if isinstance(replay, PictureReplay):
            stored = state.flatten(0, 1)
            seen = self.sensed(replay.look(stored, learn=True)), replay.newest_pictures(stored)
            state, pictures = (x.unflatten(0, real.shape) for x in seen)
        return Sequences(state, rows[..., at.action], safety, rows[..., at.fallen], real, pictures)

    def _with_safety(self, reward: Tensor, latent: Tensor) -> tuple[Tensor, Tensor]:
        """As for the other methods, the safety rewards are less their mean. A fall costs as if all were lost."""
        if not (self.falls or self.settings.safety):
            return reward, torch.ones_like(reward)
        safety, odds = self.model.outcome(latent).unbind(-1)
        fall = odds.sigmoid() * self.falls
        return reward + safety - safety.detach().mean() + fall * self.fall_value, 1 - fall

    def curiosity(self, latent: Tensor) -> tuple[Tensor, Tensor]:
        bonus = self.disagreement(latent).unsqueeze(-1)
        self.bonus_scale.observe(bonus.detach().flatten(0, 1))
        return self._with_safety(self.bonus_scale(bonus).squeeze(-1), latent)

    def nearness(self, goal: Tensor, latent: Tensor) -> tuple[Tensor, Tensor]:
        return self._with_safety(1 - self.distance(self.as_goal(self.model.decode(latent)), goal), latent)

    def update(self, replay: Replay, round_number: int) -> Report:
        s = self.settings.world
        batch = self.sequences(replay, s.sequences, s.length)
        latents, losses = self.learning_model.update(batch)
        self.model.follow(self.learning_model, max(s.average_rate, 1 / (round_number + 1)))
        losses["ensemble"] = self.disagreement.update(latents, batch.real)

        upright = (batch.real & (batch.fallen == 0)).flatten().float()
        starts, goals = torch.multinomial(upright, 2 * s.dreams, replacement=True).chunk(2)
        start, goal = latents.flatten(0, 1)[starts], self.as_goal(batch.state.detach().flatten(0, 1)[goals])
        _, curiosity = self.explorer.update(self.model, start, goal[:, :0], self.curiosity)
        dreams, nearness = self.achiever.update(self.model, start, goal, partial(self.nearness, goal))
        with torch.no_grad():
            states = self.as_goal(self.model.decode(dreams))
        losses["distance"] = self.distance.update(states)
        return {**prefixed("world", losses), "explorer/return": curiosity, "achiever/return": nearness}
