"""Settings of the two learners."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from tldr_robot.config.fields import Depth, Rate, Share, Width
from tldr_robot.config.schema import Schema


class SacSettings(Schema):
    """Soft actor-critic, for both policies."""

    width: Width = 1024
    """Units in each hidden layer."""
    depth: Depth = 2
    """Hidden layers."""
    networks: Literal["fast", "paper"] = "paper"
    """`paper` is the authors' code: tanh actors with a wider deviation, Xavier weights, and learned layer norms."""
    critics: int = Field(2, ge=1, le=16)
    """Critics per policy."""
    combine: Literal["mean", "min"] = "min"
    """How several critics' values become one."""
    learning_rate: Rate = 1e-4
    """Adam's rate for actors, critics and the temperature."""
    final_rate_share: Rate = 1
    """After `ramp_steps` the goal policy's rate falls as steps^−1.5, down to this share."""
    target_rate: Rate = 0.005
    """How far the target critics move toward the critics in each update."""
    actor_every: PositiveInt = 1
    """Critic updates per actor update."""
    temperature: PositiveFloat = 0.01
    """Initial entropy coefficient α."""
    fixed_temperature: bool = False
    """Keep α there, and ignore the target entropy."""
    entropy: float = -0.5
    """Target entropy per action dimension."""
    early_entropy: float = 0
    """Added to it at the start, and fading out over `ramp_steps`."""
    late_entropy: float = Field(0.0, ge=-5, le=5)
    """Added to the target entropy by degrees, from twice `ramp_steps` until four times that."""
    return_steps: int = Field(1, ge=1, le=50)
    """Steps of real reward before the critic's estimate takes over."""
    value_scale: PositiveFloat = 1
    """A factor on the critics' outputs."""
    average_rate: Rate = 1
    """The exported actor is a running average of the learning one, at this rate per actor update."""


class PpoSettings(Schema):
    """Proximal policy optimisation, for each of the method's policies. A round is one rollout and the updates on it."""

    width: Width = 128
    """Units in each hidden layer."""
    depth: Depth = 2
    """Hidden layers."""
    rollout_steps: int = Field(8, ge=2, le=4096)
    """Steps of each simulation in a round, at first."""
    growth_steps: PositiveInt = 80_000
    """After this many steps, a rollout grows in proportion to the steps, and the learning rate shrinks as much."""
    max_growth: float = Field(4, ge=1, le=64)
    """The factor at which that stops."""
    warmup_steps: NonNegativeInt = 0
    """For this many steps only the critics and φ learn. `--from` distils a policy, if it must, on as many more."""
    epochs: int = Field(4, ge=1, le=100)
    """Passes over a rollout."""
    minibatches: int = Field(3, ge=1, le=256)
    """Gradient steps of the goal policy in a pass."""
    learning_rate: Rate = 2e-3
    """Adam's rate for actors and critics."""
    final_rate_share: Rate = 0.15
    """In the second half of the run, the rate falls evenly to this share."""
    clip: Rate = 0.3
    """How far the ratio of an action's new and old probabilities may be from 1 and still earn anything."""
    gae_lambda: Share = 0.85
    """λ of generalised advantage estimation."""
    entropy: NonNegativeFloat = 0.0
    """Weight of the entropy bonus."""
    deviation: PositiveFloat = 0.55
    """The actions' standard deviation at the start."""
    final_deviation_share: Rate = 0.5
    """In the second half of the run, the most that it may be falls evenly to this share, so no gait relies on noise."""
    value_scale: PositiveFloat = 15
    """A factor on the critics' outputs."""
    encoder_updates: PositiveInt = 3
    """Gradient steps of φ in a round."""
    early_encoder_updates: NonNegativeInt = 40
    """Further steps of φ in the first round. They fade out over the next few, by when φ has found the position."""
    ramp_share: Rate = 0.8
    """A run too short for `ramp_steps` ramps within this share of its budget, but at most twice as fast."""
