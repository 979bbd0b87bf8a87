"""LEXA (Mendonca et al., 2021): an explorer and an achiever, both trained in a world model's imagination."""

import numpy as np
from torch import Tensor

from tldr_robot.learn.baselines.world.agent import Dreamer
from tldr_robot.learn.data.replay import Replay


class LEXA(Dreamer):
    """Half the episodes are the explorer's. In the others, the achiever practises on a remembered state."""

    def switch_steps(self, count: int, rng: np.random.Generator, warm: bool) -> np.ndarray:
        return self.settings.collect.episode_steps * rng.integers(2, size=count) * warm

    def sample_goals(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        return replay.sample_states(1) if warm else super().sample_goals(replay, rng, warm)


METHOD = LEXA
