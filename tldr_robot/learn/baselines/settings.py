"""Settings of the methods that TLDR is compared with."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from tldr_robot.config.fields import Rate, Width
from tldr_robot.config.schema import Schema


class MetraSettings(Schema):
    """`--method metra`. The rest of its φ is under `encoder`."""

    size: Width = 4
    """Dimensions of φ and of a skill."""
    discrete: bool = False
    """Whether a skill is one of `size` choices, or any direction."""
    discount: float = Field(0.99, gt=0, lt=1)
    """γ."""
    multiplier: PositiveFloat = 30
    """Initial λ."""


class AuxiliarySettings(Schema):
    """The networks of APT, RND, Disagreement, DDL and QRL."""

    width: Width = 1024
    """Units in each hidden layer."""
    features: Width = 512
    """Size of the learned features, for those that have any."""
    learning_rate: Rate = 1e-4
    """Adam's rate."""
    ensemble: int = Field(5, ge=2, le=64)
    """Disagreement's models."""
    components: Width = 64
    """Components of QRL's quasimetric."""
    component_size: Width = 32
    """Intervals in each."""


class WorldSettings(Schema):
    """`--method lexa` and `peg`. A round is one update of the world model, the distance and both policies."""

    width: Width = 400
    """Units in each hidden layer."""
    recurrent: Width = 200
    """Size of the latent state's deterministic part."""
    stochastic: Width = 50
    """Size of its stochastic part."""
    sequences: int = Field(45, ge=2, le=4096)
    """Sequences in a batch."""
    length: int = Field(50, ge=2, le=1000)
    """Steps in each."""
    learning_rate: Rate = 3e-4
    """Adam's rate for the model, the ensemble and the distance."""
    average_rate: Rate = 1
    """The model that acts and imagines is a running average of the learning one, at this rate per round."""
    free_nats: NonNegativeFloat = 1
    """No pull on the KL divergence below this."""
    dreams: int = Field(2250, ge=2, le=65536)
    """Imagined rollouts per update of a policy."""
    horizon: int = Field(15, ge=2, le=1000)
    """Steps in each."""
    discount: float = Field(0.99, gt=0, lt=1)
    """γ."""
    policy_rate: Rate = 8e-5
    """Adam's rate for the actors and their critics."""
    entropy: NonNegativeFloat = 1e-4
    """Weight of the actors' entropy."""
    ensemble: int = Field(10, ge=2, le=64)
    """Models whose disagreement rewards the explorer."""
    candidates: int = Field(128, ge=2, le=65536)
    """Goals that PEG tries in each iteration of its plan."""
    iterations: PositiveInt = 3
    """Iterations of that plan."""
