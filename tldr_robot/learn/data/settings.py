"""Settings of how experience is collected and stored."""

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from tldr_robot.config.schema import Schema


class CollectSettings(Schema):
    """Collecting and storing experience."""

    envs: int = Field(8, ge=1, le=16384)
    """Simulations stepped together. With PPO, each rank has this many."""
    episode_steps: int = Field(200, ge=2, le=100_000)
    """Length of an episode."""
    steps_per_update: PositiveFloat = 32
    """Environment steps per update."""
    round_updates: int = Field(1, ge=1, le=64)
    """Updates of the goal policy in a round. Their batches, rewards and backups are computed together."""
    epochs: bool = True
    """Make the updates after each set of episodes, as the paper does, not during it."""
    warmup_steps: PositiveInt = 1600
    """The explorer acts alone, and nothing learns, until the replay holds this many steps."""
    patience: NonNegativeInt = 0
    """End an episode that has got nowhere in φ for this many steps. With 0, none ends so."""
    stagger: bool = False
    """Cut the first episodes to random lengths, so that episodes do not all end together."""
    replay_size: PositiveInt = 1_000_000
    """Steps that the replay holds."""
    recency: float = Field(1, ge=1, le=4)
    """A sample's age is the replay's length × uniform^recency; 1 draws evenly."""
    batch_size: int = Field(1024, ge=16, le=65536)
    """Steps in a batch."""
    mirror: bool = False
    """Use the robot's left-right symmetry: SAC mirrors half of each batch, and PPO's networks are symmetric."""
