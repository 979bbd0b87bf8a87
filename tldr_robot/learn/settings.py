"""TLDR's settings, and the whole that a method is given."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from tldr_robot.config.fields import Rate, Share, Width
from tldr_robot.config.schema import Schema
from tldr_robot.learn.baselines.settings import AuxiliarySettings, MetraSettings, WorldSettings
from tldr_robot.learn.data.settings import CollectSettings
from tldr_robot.learn.learners.settings import PpoSettings, SacSettings
from tldr_robot.tasks.settings import TaskSettings


class EncoderSettings(Schema):
    """The temporal-distance encoder φ."""

    size: Width = 4
    """Dimensions of φ(s)."""
    width: Width = 1024
    """Units in each hidden layer."""
    depth: int = Field(2, ge=0, le=16)
    """Hidden layers. With none, φ is linear."""
    xavier: bool = True
    """Draw the first weights as the authors' code does, by Xavier's rule, with biases of zero."""
    leak: Share = 0
    """The slope of its ReLUs below zero."""
    learning_rate: Rate = 5e-4
    """Adam's rate for φ."""
    every: PositiveInt = 1
    """Rounds per gradient step of φ."""
    inputs: Literal["state", "position"] = "state"
    """Whether φ sees the whole state, or only the position on the floor."""
    wavelengths: tuple[PositiveFloat, ...] = ()
    """φ also sees waves of these lengths over the floor, in metres, which let it bend round walls."""
    scale_inputs: bool = False
    """Measure each input in units of its own typical change per step."""
    spread: Literal["softplus", "root", "log", "nearest"] = "softplus"
    """The f that pushes states apart. `root` and `log` favour near pairs, and `nearest` is `log` of the nearest."""
    step_cost: Literal["sum", "mean"] = "mean"
    """Whether a step's squared length is summed or averaged over φ's dimensions."""
    slack: NonNegativeFloat = 1e-3
    """The constraint's relaxation ε."""
    multiplier: PositiveFloat = 3000
    """Initial λ."""
    multiplier_rate: Rate = 1e-4
    """Adam's rate for log λ."""
    turn_weight: NonNegativeFloat = 0
    """Weight of further pairs, whose states are moved to one position. Of what is left, the heading changes slowest."""
    max_multiplier: PositiveFloat | None = None
    """A bound on λ, which otherwise never stops rising."""


class GoalSettings(Schema):
    """The goal policy."""

    reward: Literal["tldr", "sparse", "ddl", "qrl"] = "tldr"
    """What the goal policy learns from. All but `tldr` are the paper's ablations."""
    sparse_radius: NonNegativeFloat = 0
    """The `sparse` reward is −1 a step, except within this many metres of the goal."""
    steer: bool = False
    """Show the policy the direction in which φ's distance to the goal falls fastest, not the straight line."""
    graph_cell: NonNegativeFloat = 0
    """Follow routes through a graph of experience, with cells of so many metres, or with `inputs: relative` steps."""
    fold: bool = False
    """Show a symmetric body from the side on which the goal lies, so that it need learn only one gait. For the ants."""
    discount: float = Field(0.97, gt=0, lt=1)
    """γ."""
    early_discount: float = Field(0, ge=0, le=0.5)
    """Taken off γ at the start, and fading out over `ramp_steps`."""
    future_share: Share = 0.8
    """Share of a batch whose goal is relabelled from the same episode's future."""
    random_share: Share = 0
    """Share whose goal is relabelled from anywhere in the replay."""
    beyond: NonNegativeFloat = 0
    """Goals are moved up to this many metres further away, so that there is always ground to gain."""
    beyond_share: Share = 0.75
    """Share of the goals in a batch that are moved so."""
    further: NonNegativeFloat = 0
    """With `inputs: relative`, goals are moved out by up to this many times their distance from the middle of φ."""
    familiar_share: Share = 0
    """Share of episodes sent to a random visited state, not a novel one, to practise arriving."""
    near_share: Share = 0
    """Share of the poses that are close to the robot, and not the episode's goal, with `robot.poses`."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.future_share + self.random_share > 1:
            raise ValueError("future_share and random_share add up to more than 1")
        return self


class ExplorerSettings(Schema):
    """The exploration policy."""

    novelty: Literal["tldr", "apt", "rnd", "disagreement"] = "tldr"
    """What chooses TLDR's goals and rewards its explorer. All but `tldr` are the paper's ablations."""
    discount: float = Field(0.99, gt=0, lt=1)
    """γ."""
    every: PositiveInt = 1
    """Rounds per update of the explorer."""
    episode_share: Share = 0.5
    """Share of episodes that switch to the explorer at a uniformly drawn step."""
    alternate: bool = True
    """Spread those evenly, so that with a share of 0.5 it is exactly every second episode. Otherwise each is drawn."""
    lifetime_mean: bool = True
    """Divide neighbour distances by their mean over all of training, not over the last hundred batches or so."""
    neighbours: PositiveInt = 12
    """k, for novelty."""
    reward_deviation: PositiveFloat | None = None
    """Scale the exploration reward to this standard deviation."""
    dash_steps: NonNegativeInt = 0
    """Once at its goal, the goal policy is sent off in a new random direction about this often. With 0 it stays."""


class MethodSettings(TaskSettings):
    """All that is needed to build a learning method on a task."""

    learner: Literal["sac", "ppo"] = "sac"
    """What learns TLDR's or METRA's policies. See [the learners](training.md#learners) for the default."""
    safety: dict[str, float] = Field(default_factory=dict)
    """Safety rewards and their weights."""
    fade_in: tuple[str, ...] = ()
    """Safety rewards that fade in over `ramp_steps`: those that would keep the robot from trying to move."""
    fade_out: tuple[str, ...] = ()
    """Safety rewards that fade out over `ramp_steps`."""
    ramp_steps: NonNegativeInt = 0
    """Environment steps over which the fading safety rewards, γ and the target entropy reach their final values."""
    encoder: EncoderSettings = EncoderSettings()
    sac: SacSettings = SacSettings()
    ppo: PpoSettings = PpoSettings()
    goal: GoalSettings = GoalSettings()
    explorer: ExplorerSettings = ExplorerSettings()
    collect: CollectSettings = CollectSettings()
    metra: MetraSettings = MetraSettings()
    auxiliary: AuxiliarySettings = AuxiliarySettings()
    world: WorldSettings = WorldSettings()

    @property
    def episode_steps(self) -> int:
        return self.collect.episode_steps

    @property
    def embedding_size(self) -> int:
        return self.encoder.size

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        collect = self.collect
        if self.goal.early_discount >= self.goal.discount:
            raise ValueError("goal.early_discount must be less than goal.discount")
        if both := set(self.fade_in) & set(self.fade_out):
            raise ValueError(f"{min(both)!r} is in both fade_in and fade_out")
        if self.explorer.neighbours > collect.batch_size:
            raise ValueError("explorer.neighbours must not exceed collect.batch_size")
        if collect.replay_size < 2 * max(collect.warmup_steps, collect.episode_steps):
            raise ValueError("collect.replay_size must be at least twice warmup_steps and episode_steps")
        return self
