"""Every training setting. The defaults are the `fast` preset; `configs/` holds what differs from them."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from tldr_robot.config.schema import Schema


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("a range is [low, high]")
    return pair


Range = Annotated[tuple[NonNegativeFloat, NonNegativeFloat], AfterValidator(_ordered)]
PositiveRange = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_ordered)]
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0, le=1)]
Width = Annotated[int, Field(ge=1, le=8192)]
Depth = Annotated[int, Field(ge=1, le=16)]
MAX_DELAY = 0.04


class EncoderSettings(Schema):
    """The temporal-distance encoder φ."""

    size: Width = 4
    """Dimensions of φ(s)."""
    width: Width = 64
    """Units in each hidden layer."""
    depth: Depth = 2
    """Hidden layers."""
    learning_rate: Rate = 1e-3
    """Adam's rate for φ."""
    every: PositiveInt = 1
    """Rounds per gradient step of φ."""
    inputs: Literal["state", "position"] = "state"
    """Whether φ sees the whole state, or only the position on the floor."""
    wavelengths: tuple[PositiveFloat, ...] = ()
    """φ also sees waves of these lengths over the floor, in metres, which let it bend round walls."""
    scale_inputs: bool = True
    """Measure each input in units of its own typical change per step."""
    spread: Literal["softplus", "root", "log"] = "softplus"
    """The f with which φ pushes states apart. `root` and `log` favour near pairs, so a corridor keeps its width."""
    step_cost: Literal["sum", "mean"] = "sum"
    """Whether a step's squared length is summed or averaged over φ's dimensions."""
    slack: NonNegativeFloat = 1e-3
    """The constraint's relaxation ε."""
    multiplier: PositiveFloat = 30
    """Initial λ."""
    multiplier_rate: Rate = 1e-4
    """Adam's rate for log λ."""
    max_multiplier: PositiveFloat | None = 300
    """A bound on λ, which otherwise never stops rising."""


class SacSettings(Schema):
    """Soft actor-critic, for both policies."""

    width: Width = 128
    """Units in each hidden layer."""
    depth: Depth = 2
    """Hidden layers."""
    critics: int = Field(2, ge=1, le=16)
    """Critics per policy."""
    combine: Literal["mean", "min"] = "mean"
    """How several critics' values become one."""
    learning_rate: Rate = 1.5e-3
    """Adam's rate for actors, critics and the temperature."""
    final_rate_share: Rate = 0.2
    """After `ramp_steps` the goal policy's rate falls as steps^−1.5, down to this share."""
    target_rate: Rate = 0.02
    """How far the target critics move toward the critics in each update."""
    actor_every: PositiveInt = 2
    """Critic updates per actor update."""
    temperature: PositiveFloat = 0.05
    """Initial entropy coefficient α."""
    fixed_temperature: bool = False
    """Keep α there, and ignore the target entropy."""
    entropy: float = -0.8
    """Target entropy per action dimension."""
    early_entropy: float = 0.8
    """Added to it at the start, and fading out over `ramp_steps`."""
    return_steps: int = Field(3, ge=1, le=50)
    """Steps of real reward before the critic's estimate takes over."""
    value_scale: PositiveFloat = 10
    """A factor on the critics' outputs."""
    average_rate: Rate = 0.008
    """The exported actor is a running average of the learning one, at this rate per actor update."""


class GoalSettings(Schema):
    """The goal policy."""

    reward: Literal["tldr", "sparse", "ddl", "qrl"] = "tldr"
    """What the goal policy learns from. All but `tldr` are the paper's ablations."""
    sparse_radius: NonNegativeFloat = 0.5
    """The `sparse` reward is −1 a step, except within this many metres of the goal."""
    steer: bool = False
    """Show the policy the direction in which φ's distance to the goal falls fastest, not the straight line."""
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


class PictureSettings(Schema):
    """Tasks from pixels."""

    encoder: Literal["pictures", "state"] = "pictures"
    """What φ is given. `state` is the paper's analysis."""
    policy: Literal["phi", "pictures", "state"] = "phi"
    """What the policies are given: φ's features and φ(g) − φ(s); the pictures, through eyes of their own; or state."""
    channels: int = Field(16, ge=1, le=256)
    """Of the first convolution. Each later one doubles them and halves the picture, down to 4 × 4."""
    stride: Literal[2, 4] = 4
    """Of the first convolution."""
    features: Width = 64
    """What the convolutions make of a stack of pictures."""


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


class GymSettings(Schema):
    """`gym:ENV_ID` tasks."""

    position: tuple[NonNegativeInt, ...] = Field((0, 1), min_length=1, max_length=2)
    """The one or two elements of the observation that are the position, for coverage and goals."""
    goal_range: PositiveFloat = 5
    """`eval` draws goals from this far either side of zero."""
    reach: PositiveFloat = 0.5
    """A goal is reached within this distance."""


class CollectSettings(Schema):
    """Collecting and storing experience."""

    envs: int = Field(128, ge=1, le=16384)
    """Simulations stepped together."""
    episode_steps: int = Field(200, ge=2, le=100_000)
    """Length of an episode."""
    steps_per_update: PositiveFloat = 32
    """Environment steps per update."""
    round_updates: int = Field(4, ge=1, le=64)
    """Updates of the goal policy in a round. Their batches, rewards and backups are computed together."""
    epochs: bool = False
    """Make the updates after each set of episodes, as the paper does, not during it."""
    warmup_steps: PositiveInt = 2000
    """The explorer acts alone, and nothing learns, until the replay holds this many steps."""
    stagger: bool = True
    """Cut the first episodes to random lengths, so that episodes do not all end together."""
    replay_size: PositiveInt = 200_000
    """Steps that the replay holds."""
    recency: float = Field(1.5, ge=1, le=4)
    """A sample's age is the replay's length × uniform^recency; 1 draws evenly."""
    batch_size: int = Field(256, ge=16, le=65536)
    """Steps in a batch."""
    mirror: bool = True
    """Show the policies half of each batch left-right mirrored, if the robot is symmetric."""


class RobotSettings(Schema):
    """Legged robots."""

    model: str = "builtin"
    """`builtin`, `menagerie` (the package), or the folder of a Menagerie checkout."""
    cheap_contacts: bool = True
    """Train with 5 ms steps, pyramidal cones, and only floor contacts of each body's first shape."""
    action_range: PositiveFloat = 0.65
    """How far a joint target may be from the home pose, in radians."""
    sideways_range: Rate = 0.4
    """The share of that for joints that move a foot sideways."""
    preload: NonNegativeFloat = 2.3
    """An action of zero holds the home pose under this many times the robot's weight."""
    action_rate: Rate = 0.45
    """How far the targets move toward the action in one step; 1 is no smoothing."""
    feet_share: Share = 0.45
    """The position that φ sees is this far from the trunk toward the middle of the feet..."""
    lead: NonNegativeFloat = 1
    """...and this many standing heights ahead of that."""
    clock_hz: float = Field(3.5, ge=0, le=10)
    """Turns per second of the clock that the policy sees; 0 stops it."""
    speed_range: PositiveRange = (0.3, 1.3)
    """Each episode's speed limit is drawn from here, in m/s. The top is the bundle's default."""
    stop_share: float = Field(0.12, ge=0, le=0.5)
    """Share of the time, in spells of about a second, for which the speed limit is zero."""


class RandomizeSettings(Schema):
    """What varies between a legged robot's training episodes. Ranges are drawn uniformly."""

    enabled: bool = True
    """`--no-randomize` sets this to false."""
    friction: PositiveRange = (0.3, 1.3)
    """Sliding friction of the feet."""
    foot_hardness: Range = (0, 1)
    """0 is the robot's own soft foot contact, 1 a rigid one."""
    payload: Range = (0, 0.28)
    """Mass on the trunk, as a share of the robot's."""
    centre_of_mass: NonNegativeFloat = 0.02
    """Largest shift of the trunk's centre of mass along each axis, in metres."""
    motor_strength: PositiveRange = (0.8, 1.15)
    """A factor on all motors' torque."""
    gains: PositiveRange = (0.9, 1.1)
    """A factor on each joint's kp, and another on its kd."""
    joint_friction: Range = (0, 1.5)
    """A factor on each joint's dry friction."""
    armature: PositiveRange = (0.05, 1.3)
    """A factor on the rotors' inertia."""
    torque_speed_limit: bool = True
    """A motor's torque falls to zero as it nears its top speed."""
    delay: Range = (0, 0.028)
    """From sensing to the motors, in seconds; at most 0.04."""
    tilt_noise: NonNegativeFloat = 0.01
    """Deviation of the sensed orientation, in radians."""
    gyro_noise: NonNegativeFloat = 0.1
    """Deviation, in rad/s."""
    joint_position_noise: NonNegativeFloat = 0.005
    """Deviation, in radians."""
    joint_velocity_noise: NonNegativeFloat = 0.5
    """Deviation, in rad/s."""
    tilt_bias: NonNegativeFloat = 0.02
    """Largest constant error of the sensed orientation, in radians."""
    gyro_bias: NonNegativeFloat = 0.03
    """Largest constant error, in rad/s."""
    joint_offset: NonNegativeFloat = 0.03
    """Largest error in a joint's zero, in radians."""
    push: NonNegativeFloat = 0.7
    """Largest sudden change of the trunk's velocity, in m/s."""
    push_seconds: PositiveFloat = 3
    """Mean time between pushes."""
    roughness: float = Field(0.025, ge=0, le=0.2)
    """Height of the tallest bumps, in metres."""
    rough_share: Share = 0.25
    """Share of episodes on rough ground."""

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        if self.delay[1] > MAX_DELAY or self.foot_hardness[1] > 1:
            raise ValueError(f"delay is at most {MAX_DELAY}, and foot_hardness at most 1")
        return self


class Settings(Schema):
    """A training run."""

    task: str
    """A name from `tldr-robot list`, a robot's folder, or `gym:ENV_ID`."""
    preset: str = "fast"
    """`fast` or `paper`."""
    method: str = "tldr"
    """The learning method."""
    seed: int = Field(0, ge=0, lt=2**32)
    """Seeds the networks, the replay and the simulations."""
    device: Literal["cpu", "cuda", "mps"] = "cpu"
    """Where the networks run. Physics is always on the CPU."""
    minutes: PositiveFloat = 15
    """Stop after this long, unless `steps` is set."""
    steps: PositiveInt | None = None
    """Stop after this many environment steps."""
    cores: PositiveInt | None = None
    """Use at most this many cores. With null, all that the process may use."""
    compile: bool | Literal["auto"] = "auto"
    """Use `torch.compile`. `auto`: if there is a compiler, and the run is long enough to repay it."""
    bfloat16: bool | Literal["auto"] = "auto"
    """Run SAC's hidden layers in bfloat16. `auto`: if the device has instructions for it."""
    checkpoint_minutes: PositiveFloat = 2
    """Time between checkpoints."""
    validate_steps: PositiveInt = 400_000
    """Environment steps between trials of the policy, which choose the best one."""
    inputs: Literal["body", "raw", "normalised"] = "body"
    """What a benchmark's networks see: all in the body's frame, the raw observation, or that normalised."""
    offline: str | None = None
    """A run's folder. Learn from its replay, and collect nothing."""
    fall_value: float | None = -40
    """A fall ends the episode, with this value. With null, nothing ends an episode early."""
    safety: dict[str, float] = Field(default_factory=dict)
    """Safety rewards and their weights."""
    fade_in: tuple[str, ...] = ()
    """Safety rewards that fade in over `ramp_steps`: those that would keep the robot from trying to move."""
    fade_out: tuple[str, ...] = ()
    """Safety rewards that fade out over `ramp_steps`."""
    ramp_steps: NonNegativeInt = 400_000
    """Environment steps over which the fading safety rewards, γ and the target entropy reach their final values."""
    encoder: EncoderSettings = EncoderSettings()
    sac: SacSettings = SacSettings()
    goal: GoalSettings = GoalSettings()
    explorer: ExplorerSettings = ExplorerSettings()
    collect: CollectSettings = CollectSettings()
    robot: RobotSettings = RobotSettings()
    randomize: RandomizeSettings = RandomizeSettings()
    metra: MetraSettings = MetraSettings()
    auxiliary: AuxiliarySettings = AuxiliarySettings()
    pictures: PictureSettings = PictureSettings()
    world: WorldSettings = WorldSettings()
    gym: GymSettings = GymSettings()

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
