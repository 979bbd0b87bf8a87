"""Steering, further goals and dashes for a task whose position is not known. All follow φ's slope in the observation.

φ depends mostly on the columns that change slowest, so its slope picks out the position unaided.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from tldr_robot.errors import InputError
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.extensions.base import Aim, Extension
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.raw import RelativeObservations

GAIN, WAIT = 1.0, 15  # An episode has got as near as it will if it gains less than this in φ in so many steps.
FAR = 40.0  # Its goal must have been this far in φ, since dashes only distract a policy that cannot yet walk.
DASH = 50.0  # A dash heads for a state that is this many typical steps away.


class Slopes(Extension):
    def __init__(self, encoder: Encoder, model: RelativeObservations, settings: MethodSettings, envs: int) -> None:
        super().__init__()
        if settings.encoder.wavelengths or settings.encoder.inputs == "position":
            raise InputError("With inputs=relative, encoder.inputs and encoder.wavelengths cannot be set.")
        self._parts, self.settings = (encoder, model), settings  # In a tuple, they are not saved a second time.
        self.first, self.nearest, self.waited = torch.zeros(3, envs, 1, device=encoder.waves.device)
        self.heading = self.nearest.new_zeros(envs, model.state_size)

    def choose(self, goals: Tensor, ranked: Tensor, rng: np.random.Generator) -> Tensor:
        """Some goals are moved further from the middle of the remembered states."""
        encoder, s = self._parts[0], self.settings.goal
        steps, outward = encoder.slope(goals, encoder(ranked).mean(0))
        length, chance = torch.rand(2, len(goals), 1, device=goals.device)
        return self._moved(goals, outward, s.further * steps * length * (chance < s.beyond_share))

    def _moved(self, state: Tensor, direction: Tensor, steps: Tensor | float) -> Tensor:
        encoder, model = self._parts
        return state + steps * functional.normalize(direction, dim=1) * encoder.scale.variance.sqrt() * model.deviation

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        """An episode that gets no nearer to its goal goes on in random directions, among the columns that matter."""
        encoder, dash_steps = self._parts[0], self.settings.explorer.dash_steps
        steps, slope = encoder.slope(state, encoder(aim.shown))
        shown = self._shown(state, steps, slope) if self.settings.goal.steer else aim.shown
        if not dash_steps:
            return aim._replace(shown=shown)
        new = (time == 0)[:, None]
        gained = new | (self.waited < WAIT) & (steps < self.nearest - GAIN)
        self.first, self.nearest = torch.where(new, steps, self.first), torch.where(gained, steps, self.nearest)
        self.waited = (self.waited + 1) * (~gained & (self.first > FAR))
        dashing, weights = self.waited >= WAIT, slope.square().mean(0).sqrt()
        keep = (self.waited > WAIT) & (torch.rand_like(steps) * dash_steps > 1)
        self.heading = torch.where(keep, self.heading, weights * torch.randn_like(state))
        rewarded, ahead = self._moved(state, self.heading, DASH), self._shown(state, DASH, -self.heading)
        return Aim(aim.final, torch.where(dashing, rewarded, aim.rewarded), torch.where(dashing, ahead, shown))

    @torch.no_grad()
    def show(self, state: Tensor, goal: Tensor) -> Tensor:
        encoder = self._parts[0]
        return self._shown(state, *encoder.slope(state, encoder(goal))) if self.settings.goal.steer else goal

    def _shown(self, state: Tensor, steps: Tensor | float, slope: Tensor) -> Tensor:
        """A state that is as far away as φ says the goal is, in the direction in which that distance falls fastest."""
        return state - steps * functional.normalize(slope, dim=1) * self._parts[1].deviation
