"""A recurrent state-space model (Hafner et al., 2020). A latent is [deterministic part, stochastic part]."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from tldr_robot.learn.baselines.settings import WorldSettings
from tldr_robot.learn.networks import Standardise, mlp
from tldr_robot.learn.optimiser import Adam, follow

MIN_DEVIATION, KL_BALANCE = 0.1, 0.8
PRECISION = 5.0  # 1 / the deviation of the decoder's Gaussian, in the state's own units

Gaussian = tuple[Tensor, Tensor]


class Sequences(NamedTuple):
    """Time comes first. `action` is taken from `state`; `safety` and `fallen` are of the step that led to it."""

    state: Tensor
    action: Tensor
    safety: Tensor
    fallen: Tensor
    real: Tensor
    pictures: Tensor | None = None


def gaussian(raw: Tensor) -> Gaussian:
    mean, spread = raw.chunk(2, dim=-1)
    return mean, 2 * torch.sigmoid(spread / 2) + MIN_DEVIATION


def divergence(p: Gaussian, q: Gaussian) -> Tensor:
    """KL(p ‖ q)."""
    ratio = (p[1] / q[1]).square()
    return (ratio + ((p[0] - q[0]) / q[1]).square() - 1 - ratio.log()).sum(-1) / 2


def mean_where(values: Tensor, chosen: Tensor) -> Tensor:
    return (values * chosen).sum() / chosen.sum()


class WorldModel(nn.Module):
    def __init__(self, states: int, actions: int, settings: WorldSettings, device: str) -> None:
        super().__init__()
        self.settings, width, recurrent, stochastic = settings, settings.width, settings.recurrent, settings.stochastic
        self.size, self.standardise = recurrent + stochastic, Standardise(states)
        self.embed = nn.Sequential(mlp(states, width, 1, width), nn.ELU())
        self.drive = nn.Sequential(nn.Linear(stochastic + actions, width), nn.ELU())
        self.cell = nn.GRUCell(width, recurrent)
        self.prior = mlp(recurrent, width, 1, 2 * stochastic)
        self.posterior = mlp(recurrent + width, width, 1, 2 * stochastic)
        self.decoder = mlp(self.size, width, 2, states)
        self.outcome = mlp(self.size, width, 1, 2)
        self.to(device)
        self.optimiser = Adam(self.parameters(), settings.learning_rate)

    def advance(self, latent: Tensor, action: Tensor) -> Tensor:
        """The next deterministic part."""
        split = self.settings.recurrent
        return self.cell(self.drive(torch.cat([latent[:, split:], action], dim=1)), latent[:, :split])

    @staticmethod
    def _join(recurrent: Tensor, belief: Gaussian, noisy: bool) -> Tensor:
        mean, deviation = belief
        return torch.cat([recurrent, torch.addcmul(mean, deviation, torch.randn_like(mean)) if noisy else mean], dim=1)

    def perceive(self, recurrent: Tensor, state: Tensor) -> Tensor:
        """The likeliest latent, once `state` has been seen. An episode's `recurrent` begins as zero."""
        seen = torch.cat([recurrent, self.embed(self.standardise(state))], dim=1)
        return self._join(recurrent, gaussian(self.posterior(seen)), noisy=False)

    def foresee(self, latent: Tensor, action: Tensor, noisy: bool = True) -> Tensor:
        """The next latent, with nothing seen."""
        recurrent = self.advance(latent, action)
        return self._join(recurrent, gaussian(self.prior(recurrent)), noisy)

    def imagine(self, latent: Tensor, policy: Callable[[Tensor], Tensor], steps: int) -> Tensor:
        """`latent`, and then one for each step of `policy`."""
        latents = [latent]
        for _ in range(steps):
            latents.append(self.foresee(latents[-1], policy(latents[-1])))
        return torch.stack(latents)

    def decode(self, latent: Tensor) -> Tensor:
        """The state that `latent` stands for."""
        return self.standardise.mean + self.decoder(latent) * self.standardise.variance.sqrt()

    def predict(self, states: Tensor, actions: Tensor) -> Tensor:
        """The state after the last of `actions`, given only the first few `states`."""
        latent = self.perceive(states.new_zeros(states.shape[1], self.settings.recurrent), states[0])
        for step, action in enumerate(actions, start=1):
            known = step < len(states)
            latent = (
                self.perceive(self.advance(latent, action), states[step])
                if known
                else self.foresee(latent, action, noisy=False)
            )
        return self.decode(latent)

    def follow(self, leader: "WorldModel", rate: float) -> None:
        """Move a share `rate` of the way to `leader`."""
        mine, theirs = ([*model.parameters(), *model.standardise.buffers()] for model in (self, leader))
        follow(mine, theirs, rate)

    def reconstruction(self, latent: Tensor, batch: Sequences) -> dict[str, Tensor]:
        """The losses for what was seen."""
        errors = PRECISION * (self.decode(latent) - batch.state)
        return {"state": mean_where(errors.square().sum(2) / 2, batch.real)}

    def update(self, batch: Sequences) -> tuple[Tensor, dict[str, Tensor]]:
        """One step up the evidence lower bound. Returns the batch's latents, and the losses."""
        self.standardise.observe(batch.state.detach().flatten(0, 1))
        recurrent, latents, beliefs = batch.state.new_zeros(batch.state.shape[1], self.settings.recurrent), [], []
        for embedded, action in zip(self.embed(self.standardise(batch.state)), batch.action, strict=True):
            beliefs.append(self.posterior(torch.cat([recurrent, embedded], dim=1)))
            latents.append(self._join(recurrent, gaussian(beliefs[-1]), noisy=True))
            recurrent = self.advance(latents[-1], action)
        latent, posterior = torch.stack(latents), gaussian(torch.stack(beliefs[1:]))  # nothing predicts the first
        prior, later = gaussian(self.prior(latent[1:, :, : self.settings.recurrent])), batch.real[1:]

        def pull(p: Gaussian, q: Gaussian) -> Tensor:
            return mean_where(divergence(p, q), later).clamp(min=self.settings.free_nats)

        on_prior = pull((posterior[0].detach(), posterior[1].detach()), prior)
        on_posterior = pull(posterior, (prior[0].detach(), prior[1].detach()))
        safety, falls = self.outcome(latent[1:]).unbind(2)
        fall_error = functional.binary_cross_entropy_with_logits(falls, batch.fallen[1:], reduction="none")
        losses = self.reconstruction(latent, batch) | {
            "divergence": KL_BALANCE * on_prior + (1 - KL_BALANCE) * on_posterior,
            "outcome": mean_where((safety - batch.safety[1:]).square() + fall_error, later),
        }
        self.optimiser.descend(torch.stack(list(losses.values())).sum())
        return latent.detach(), {name: loss.detach() for name, loss in losses.items()}
