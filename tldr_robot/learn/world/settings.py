"""Settings of the world model and its policies."""

from pydantic import Field, NonNegativeFloat, PositiveInt

from tldr_robot.config.fields import Rate, Width
from tldr_robot.config.schema import Schema


class WorldSettings(Schema):
    """`--method lexa` and `peg`. A round is one update of the world model, the distance and both policies."""

    width: Width = 96
    """Units in each hidden layer."""
    recurrent: Width = 48
    """Size of the latent state's deterministic part."""
    stochastic: Width = 12
    """Size of its stochastic part."""
    sequences: int = Field(32, ge=2, le=4096)
    """Sequences in a batch."""
    length: int = Field(12, ge=2, le=1000)
    """Steps in each."""
    learning_rate: Rate = 2e-3
    """Adam's rate for the model, the ensemble and the distance."""
    average_rate: Rate = 0.02
    """The model that acts and imagines is a running average of the learning one, at this rate per round."""
    free_nats: NonNegativeFloat = 1
    """No pull on the KL divergence below this."""
    dreams: int = Field(96, ge=2, le=65536)
    """Imagined rollouts per update of a policy."""
    horizon: int = Field(15, ge=2, le=1000)
    """Steps in each."""
    discount: float = Field(0.97, gt=0, lt=1)
    """γ."""
    policy_rate: Rate = 5e-4
    """Adam's rate for the actors and their critics."""
    entropy: NonNegativeFloat = 0.003
    """Weight of the actors' entropy."""
    ensemble: int = Field(5, ge=2, le=64)
    """Models whose disagreement rewards the explorer."""
    candidates: int = Field(128, ge=2, le=65536)
    """Goals that PEG tries in each iteration of its plan."""
    iterations: PositiveInt = 3
    """Iterations of that plan."""
