"""Steering, further goals and dashes for a task whose position is not known. All follow φ's slope in the observation.

φ depends mostly on the columns that change slowest, so its slope picks out the position unaided.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from tldr_robot.errors import InputError
from tldr_robot.learn.encoder import distance
from tldr_robot.learn.extensions.base import Aim, Extension
from tldr_robot.learn.extensions.landmarks import Landmarks
from tldr_robot.learn.method import Method
from tldr_robot.observations.raw import RelativeObservations

MOVED, WAIT = 4.0, 15  # An episode has got as near as it will if it moves less than this in φ in so many steps.
FAR = 40.0  # It must be this far from the start in φ, since dashes only distract a policy that cannot yet walk.
FURTHER_SHARE = 0.75  # The other goals stay where novelty found them.
DASH = 50.0  # A dash heads for a state that is this many typical steps away.


class Slopes(Extension):
    def __init__(self, method: Method, envs: int, graph: Landmarks | None) -> None:
        super().__init__()
        encoder, model, settings = method.encoder, method.observations, method.settings
        assert encoder and isinstance(model, RelativeObservations)
        if settings.encoder.wavelengths or settings.encoder.inputs == "position":
            raise InputError("With inputs=relative, encoder.inputs and encoder.wavelengths cannot be set.")
        self._parts, self.settings = (encoder, model, graph), settings  # In a tuple, they are not saved a second time.
        self.waited = torch.zeros(envs, 1, device=encoder.waves.device)
        self.anchor, self.heading = (self.waited.new_zeros(envs, n) for n in (settings.encoder.size, model.state_size))
        self.weights = self.heading[0]

    def choose(self, goals: Tensor, ranked: Tensor, rng: np.random.Generator) -> Tensor:
        """On open ground, some goals are moved further from the middle of the remembered states."""
        (encoder, _, graph), s = self._parts, self.settings.goal
        points = encoder(ranked)
        self.weights = encoder.slope(ranked, points.roll(1, 0))[1].square().mean(0).sqrt()
        if graph and graph.count:
            return goals
        steps, outward = encoder.slope(goals, points.mean(0))
        length, chance = torch.rand(2, len(goals), 1, device=goals.device)
        moved = self._moved(goals, outward, s.further * steps * length)
        return torch.where(chance < FURTHER_SHARE, moved, goals)

    def _moved(self, state: Tensor, direction: Tensor, steps: Tensor | float) -> Tensor:
        encoder, model, _ = self._parts
        return state + steps * functional.normalize(direction, dim=1) * encoder.scale.variance.sqrt() * model.deviation

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        """An episode that has come to a stop goes on in random directions, among the columns that matter."""
        encoder, dash_steps = self._parts[0], self.settings.explorer.dash_steps
        steps, slope = encoder.slope(state, encoder(aim.shown))
        shown = self._shown(state, steps, slope) if self.settings.goal.steer else aim.shown
        if not dash_steps:
            return aim._replace(shown=shown)
        point = encoder(state)
        near = distance(point, encoder(self._parts[1].mean[None])) < FAR
        moved = (time == 0)[:, None] | (self.waited < WAIT) & (near | (distance(point, self.anchor) > MOVED))[:, None]
        self.anchor, self.waited = torch.where(moved, point, self.anchor), (self.waited + 1) * ~moved
        dashing, keep = self.waited >= WAIT, (self.waited > WAIT) & (torch.rand_like(steps) * dash_steps > 1)
        self.heading = torch.where(keep, self.heading, self.weights * torch.randn_like(state))
        rewarded, ahead = self._moved(state, self.heading, DASH), self._shown(state, DASH, -self.heading)
        return Aim(aim.final, torch.where(dashing, rewarded, aim.rewarded), torch.where(dashing, ahead, shown))

    @torch.no_grad()
    def show(self, state: Tensor, goal: Tensor) -> Tensor:
        encoder = self._parts[0]
        return self._shown(state, *encoder.slope(state, encoder(goal))) if self.settings.goal.steer else goal

    def _shown(self, state: Tensor, steps: Tensor | float, slope: Tensor) -> Tensor:
        """A state that is as far away as φ says the goal is, in the direction in which that distance falls fastest."""
        return state - steps * functional.normalize(slope, dim=1) * self._parts[1].deviation
