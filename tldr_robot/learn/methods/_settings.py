"""Settings of TLDR's two policies, and of the methods that it is compared with."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from tldr_robot.config.fields import Rate, Share, Width
from tldr_robot.config.schema import Schema


class GoalSettings(Schema):
    """The goal policy."""

    reward: Literal["tldr", "sparse", "ddl", "qrl"] = "tldr"
    """What the goal policy learns from. All but `tldr` are the paper's ablations."""
    sparse_radius: NonNegativeFloat = 0.5
    """The `sparse` reward is −1 a step, except within this many metres of the goal."""
    steer: bool = False
    """Show the policy the direction in which φ's distance to the goal falls fastest, not the straight line."""
    graph_cell: NonNegativeFloat = 0
    """Send the policy along routes through a graph of its experience, with cells of this many metres. 0 is none."""
    fold: bool = False
    """Show a symmetric body from the side on which the goal lies, so that it need learn only one gait. For the ants."""
    discount: float = Field(0.97, gt=0, lt=1)
    """γ."""
    early_discount: float = Field(0.02, ge=0, le=0.5)
    """Taken off γ at the start, and fading out over `ramp_steps`."""
    future_share: Share = 0.5
    """Share of a batch whose goal is relabelled from the same episode's future."""
    random_share: Share = 0.3
    """Share whose goal is relabelled from anywhere in the replay."""
    beyond: NonNegativeFloat = 2
    """Goals are moved up to this many metres further away, so that there is always ground to gain."""
    beyond_share: Share = 0.75
    """Share of the goals in a batch that are moved so."""
    familiar_share: Share = 0.25
    """Share of episodes sent to a random visited state, not a novel one, to practise arriving."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.future_share + self.random_share > 1:
            raise ValueError("future_share and random_share add up to more than 1")
        return self


class ExplorerSettings(Schema):
    """The exploration policy."""

    novelty: Literal["tldr", "apt", "rnd", "disagreement"] = "tldr"
    """What chooses TLDR's goals and rewards its explorer. All but `tldr` are the paper's ablations."""
    discount: float = Field(0.96, gt=0, lt=1)
    """γ."""
    every: PositiveInt = 4
    """Rounds per update of the explorer."""
    episode_share: Share = 0.25
    """Share of episodes that switch to the explorer at a uniformly drawn step."""
    alternate: bool = False
    """Spread those evenly, so that with a share of 0.5 it is exactly every second episode. Otherwise each is drawn."""
    lifetime_mean: bool = False
    """Divide neighbour distances by their mean over all of training, not over the last hundred batches or so."""
    neighbours: PositiveInt = 12
    """k, for novelty."""
    reward_deviation: PositiveFloat | None = 0.5
    """Scale the exploration reward to this standard deviation."""
    dash_steps: NonNegativeInt = 0
    """Once at its goal, the goal policy is sent off in a new random direction about this often. With 0 it stays."""


class MetraSettings(Schema):
    """`--method metra`. The rest of its φ is under `encoder`."""

    size: Width = 4
    """Dimensions of φ and of a skill."""
    discrete: bool = False
    """Whether a skill is one of `size` choices, or any direction."""
    discount: float = Field(0.97, gt=0, lt=1)
    """γ."""
    multiplier: PositiveFloat = 1
    """Initial λ."""


class AuxiliarySettings(Schema):
    """The networks of APT, RND, Disagreement, DDL and QRL."""

    width: Width = 128
    """Units in each hidden layer."""
    features: Width = 32
    """Size of the learned features, for those that have any."""
    learning_rate: Rate = 1e-3
    """Adam's rate."""
    ensemble: int = Field(5, ge=2, le=64)
    """Disagreement's models."""
    components: Width = 8
    """Components of QRL's quasimetric."""
    component_size: Width = 8
    """Intervals in each."""
