"""TLDR (Bae, Park and Lee, CoRL 2024): one encoder chooses the goals and rewards both policies."""

import copy
import dataclasses

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.config.settings import Settings
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.encoder import Encoder, distance
from tldr_robot.learn.novelty import RunningMean, neighbour_distance, novelty
from tldr_robot.learn.replay import Replay
from tldr_robot.learn.sac import SAC, Transitions
from tldr_robot.tasks.base import Task
from tldr_robot.views.base import Mirror

GOALS_PER_BATCH = 8  # the paper's episodes per epoch


def goal_reward(here: Tensor, there: Tensor, goal: Tensor) -> Tensor:
    """Eq. 4: ‖φ(s) − φ(g)‖ − ‖φ(s′) − φ(g)‖."""
    return distance(here, goal) - distance(there, goal)


def move_beyond(goal: Tensor, start: Tensor | float, metres: Tensor) -> Tensor:
    """`goal` with its position moved `metres` further from the position `start`."""
    away = nn.functional.normalize(goal[:, :2] - start, dim=1)
    return torch.cat([goal[:, :2] + metres * away, goal[:, 2:]], dim=1)


def discounted(reward: Tensor, steps: Tensor, fell: Tensor, gamma: float, fall_value: float) -> tuple[Tensor, Tensor]:
    """The discounted sum of a `reward` spread evenly over `steps`, and the discount on what follows it."""
    discount = gamma**steps
    mean_discount = (1 - discount) / ((1 - gamma) * steps)
    return mean_discount * reward + discount * fell * fall_value, discount * (1 - fell)


class TLDR(nn.Module):
    def __init__(self, task: Task, settings: Settings, fast: Acceleration) -> None:
        super().__init__()
        self.settings, self.fall_value = settings, task.fall_value or 0.0
        self.view = view = copy.deepcopy(task.view)
        aim, sensed, seen = view.aim_size, view.sensed_size, view.sensed_size + task.privileged_size
        self.encoder = Encoder(view.encoded_size, settings.encoder, fast.device)
        self.achiever = SAC(aim + sensed, aim + seen + view.hint_size, view.action_size, settings.sac, fast)
        # The explorer is updated too seldom to repay compiling.
        self.explorer = SAC(sensed, seen, view.action_size, settings.sac, dataclasses.replace(fast, compile=False))
        self.typical_distance, self.reward_variance = RunningMean(), RunningMean()
        mirror = task.mirror if settings.collect.mirror else None
        self.mirror_seen: nn.Module = Mirror(mirror[0]) if mirror else nn.Identity()
        self.mirror_action: nn.Module = Mirror(mirror[1]) if mirror else nn.Identity()
        self.to(fast.device)

    def aim(self, state: Tensor, goal: Tensor) -> Tensor:
        return self.view.aim(self.view.goal_input(state, goal))

    def _critic_inputs(self, state: Tensor, goal: Tensor, seen: Tensor) -> Tensor:
        aim = self.aim(state, goal)
        return self.mirror_seen(torch.cat([aim, seen, self.view.hint(aim, seen)], dim=1))

    @torch.no_grad()
    def exploration_reward(self, here: Tensor, there: Tensor) -> Tensor:
        """Eq. 3: r_TLDR(s′) − r_TLDR(s), with both ranked against the batch's φ(s)."""
        gaps = neighbour_distance(torch.cat([here, there]), here, self.settings.explorer.neighbours)
        before, after = novelty(gaps, self.typical_distance(gaps.mean())).chunk(2)
        return after - before

    @torch.no_grad()
    def propose_goals(self, replay: Replay, rng: np.random.Generator) -> Tensor:
        """Algorithm 1, line 5: the most novel states of a batch. A few give way to random ones."""
        states = replay.sample_states(self.settings.collect.batch_size)
        points = self.encoder(states)
        ranked = neighbour_distance(points, points, self.settings.explorer.neighbours).topk(GOALS_PER_BATCH).indices
        novel = move_beyond(states[ranked], 0.0, self.settings.goal.beyond * torch.rand_like(states[ranked, :1]))
        familiar = torch.from_numpy(rng.random((GOALS_PER_BATCH, 1)) < self.settings.goal.familiar_share)
        return torch.where(familiar.to(states.device), states[:GOALS_PER_BATCH], novel)

    def update(self, replay: Replay, round_number: int, age: float) -> dict[str, Tensor]:
        """One round of Algorithm 1, lines 15 to 17. φ and the explorer learn from the round's first batch.

        `age` is the time trained, in ramps. Full penalties from the first step would teach standing still.
        """
        s, size = self.settings, self.settings.collect.batch_size
        updates, first = s.collect.round_updates, slice(size)
        batch = replay.sample(updates * size, s.sac.return_steps, s.goal.future_share, s.goal.random_share)
        ramp, report = min(age, 1), {}
        self.achiever.scale_rate(max(s.sac.final_rate_share, max(age, 1) ** -1.5))
        if round_number % s.encoder.every == 0:
            report["encoder/loss"] = self.encoder.update(batch.state[first], batch.next_state[first])

        draw = torch.rand_like(batch.goal[:, :2])
        metres = s.goal.beyond * draw[:, :1] * (draw[:, 1:] < s.goal.beyond_share)
        goal_state = move_beyond(batch.goal, batch.state[:, :2], metres)
        with torch.no_grad():
            here, there, goal = map(self.encoder, (batch.state, batch.later_state, goal_state))
        seen = self._critic_inputs(batch.state, goal_state, batch.seen)
        later_seen = self._critic_inputs(batch.later_state, goal_state, batch.later_seen)
        action = self.mirror_action(batch.action)

        safety = batch.safety @ batch.safety.new_tensor([1, ramp**2, 1 - ramp**2])
        # Less its mean, which changes no choice but one: a stream of penalties would make falling a relief.
        safety -= batch.steps * (safety.sum() / batch.steps.sum())
        gamma = s.goal.discount - (1 - ramp) * s.goal.early_discount
        entropy = s.sac.entropy + (1 - ramp) * s.sac.early_entropy

        def transitions(progress: Tensor, gamma: float, rows: slice, columns: slice) -> Transitions:
            reward = progress + safety[rows]
            total, discount = discounted(reward, batch.steps[rows], batch.fell[rows], gamma, self.fall_value)
            return Transitions(seen[rows, columns], action[rows], total, later_seen[rows, columns], discount)

        experience = transitions(goal_reward(here, there, goal), gamma, slice(None), slice(None))
        losses = self.achiever.update(experience, range(round_number * updates, (round_number + 1) * updates), entropy)
        report |= {f"goal_policy/{name}": loss for name, loss in losses.items()}

        number, wait = divmod(round_number, s.explorer.every)
        if not wait:
            bonus = self.exploration_reward(here[first], there[first])
            if s.explorer.reward_deviation:
                deviation = self.reward_variance((bonus / batch.steps[first]).var()).sqrt()
                bonus *= s.explorer.reward_deviation / deviation
            blind = slice(self.view.aim_size, seen.shape[1] - self.view.hint_size)
            experience = transitions(bonus, s.explorer.discount, first, blind)
            losses = self.explorer.update(experience, range(number, number + 1), entropy)
            report |= {f"explorer/{name}": loss for name, loss in losses.items()}
            report["encoder/step_length"] = (distance(here, there) / batch.steps).mean()
        return report

    def gauges(self) -> dict[str, float]:
        return {
            "encoder/multiplier": self.encoder.log_multiplier.exp().item(),
            "goal_policy/temperature": self.achiever.log_temperature.exp().item(),
            "explorer/temperature": self.explorer.log_temperature.exp().item(),
        }
