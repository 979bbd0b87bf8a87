"""A run's settings, from their layers: defaults, the preset, the task's file, the user's file, then overrides.

Each group of settings is defined beside what it sets. The defaults are the paper's, and a preset adds to them.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from tldr_robot import paths
from tldr_robot.config.loading import merge, nest, presets
from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import InputError, choose
from tldr_robot.learn.methods import METHOD_GROUPS, METHODS
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.tasks import LEGGED_CONFIG
from tldr_robot.tasks.settings import GROUNDS
from tldr_robot.training.stored import migrate

LEARNERS = ("ppo", "sac")
_ROOM = 2.5
_SAC_ONLY = (
    *("collect.steps_per_update", "collect.round_updates", "collect.epochs", "encoder.every"),
    *("goal.future_share", "goal.random_share", "goal.beyond_share"),
)


class RecoverySettings(Schema):
    """A legged robot learns to get up after it has learned to walk, if the run's budget is long enough."""

    minutes: NonNegativeFloat = 0
    """This much of a budget in minutes, if that is at least 2.5 times as long. With 0 it never learns to get up."""
    steps: PositiveInt = 1_000_000
    """This many steps on top of a budget in steps, if that is at least 2.5 times as many."""
    seed: int | None = Field(None, ge=0, lt=2**32)
    """Its seed, if not the run's."""


class RunSettings(Schema):
    """What is trained, where, and for how long."""

    task: str
    """A name from `tldr-robot list`, a robot's folder, or `gym:ENV_ID`."""
    preset: str = "fast"
    """`fast`, `plain` or `paper`."""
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
    """Use at most this many cores, which with PPO are ranks. With null, all of them, but at most 8 ranks."""
    compile: bool | Literal["auto"] = "auto"
    """Use `torch.compile`. `auto`: on a CPU with a compiler, if the run is long enough to repay it."""
    bfloat16: bool | Literal["auto"] = "auto"
    """Run SAC's hidden layers in bfloat16. `auto`: on a CPU that has instructions for it."""
    checkpoint_minutes: PositiveFloat = 2
    """Time between checkpoints."""
    validate_steps: PositiveInt = 40_000
    """Environment steps between validations of the policy, which choose the best one."""
    scoring: Literal["best", "last", "paper"] = "paper"
    """Which policy is kept. `paper` is `last`, and `eval` then draws 20 new goals where they are random."""
    offline: str | None = None
    """A run's folder. Learn from its replay, and collect nothing."""
    start_from: str | None = None
    """`--from`: a bundle or a run whose networks a legged robot begins with."""
    recovery: RecoverySettings = RecoverySettings()


class Settings(MethodSettings, RunSettings):
    """A training run."""

    @property
    def learns_recovery(self) -> bool:
        own = self.recovery
        long_enough = self.steps >= _ROOM * own.steps if self.steps else self.minutes >= _ROOM * own.minutes
        return bool(own.minutes) and long_enough and self.method == "tldr" and not (self.fallen or self.offline)

    @property
    def groups(self) -> set[str]:
        """Those of the methods' groups of settings that this run reads."""
        ablation = self.goal.reward != "tldr" or self.explorer.novelty != "tldr"
        if self.method == "tldr":
            return {self.learner, "auxiliary"} if ablation else {self.learner}
        if self.method not in METHODS:
            return METHOD_GROUPS
        return {self.learner if group == "sac" else group for group in METHODS[self.method].groups}

    def stored(self) -> dict[str, Any]:
        """The settings as JSON's values, without those of other methods and learners."""
        return self.model_dump(mode="json", exclude=METHOD_GROUPS - self.groups)

    def differences(self, other: "Settings") -> set[str]:
        """The keys and groups that this run reads, and in which `other` differs."""
        return {key for key in self.stored() if getattr(self, key) != getattr(other, key)}

    @property
    def own_minutes(self) -> float:
        """The budget in minutes, less what learning to get up takes."""
        return self.minutes - self.learns_recovery * self.recovery.minutes


def flatten(settings: Settings) -> dict[str, Any]:
    """Every setting under its dotted key."""
    flat: dict[str, Any] = {}
    for key, value in settings.stored().items():
        flat |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
    return flat


def apply(settings: Settings, changes: Mapping[str, Any], source: object) -> Settings:
    """`settings` with `changes` laid over them. A budget in minutes replaces one in steps."""
    budget = {"steps": None} if "minutes" in changes else {}
    return validate(Settings, merge(settings.model_dump(), budget | migrate.keys(changes)), source)


def load_settings(
    task: str,
    family: str,
    config: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    inherited: Mapping[str, Any] | None = None,
) -> Settings:
    """The settings for `task`, whose own file is `configs/tasks/<family>.yaml`.

    Unless the learner is named, it is the task's own, or SAC if any setting that is asked for needs SAC.
    What is `inherited` from the source of `--from` lies between the task's file and the user's.
    """
    from_file, from_flags = read_yaml(config) if config else {}, nest(overrides or {})
    preset = choose("preset", str(from_flags.get("preset", from_file.get("preset", "fast"))), presets())
    own = read_yaml(paths.CONFIGS / "tasks" / f"{family}.yaml")
    built_in = merge(read_yaml(paths.CONFIGS / "presets" / f"{preset}.yaml"), own.get(preset, {}))
    asked = merge(from_file, from_flags)
    inherited = inherited or {}
    rough = choose("ground", str(asked.get("ground", inherited.get("ground", "flat"))), GROUNDS) == "rough"
    if family != LEGGED_CONFIG and (rough or asked.get("fallen")):
        raise InputError(f"{'--ground rough' if rough else 'fallen'} is for legged robots, and {task} is not one.")
    if preset == "plain" and (family == LEGGED_CONFIG or family.endswith("-pixels")):
        raise InputError(f"--preset plain is for benchmarks and environments that are given as states, unlike {task}.")
    if asked.get("fallen"):
        own, built_in = {}, merge(read_yaml(paths.CONFIGS / "presets" / "fast.yaml"), own["fallen"])
    learner = asked.get("learner") or ("sac" if _needs_sac(asked) else built_in.get("learner", "sac"))
    learner = choose("learner", str(learner), LEARNERS)
    if learner == "ppo":
        if key := _sac_key(from_flags):
            raise InputError(f"{key} is a setting of SAC, and the learner is PPO. Leave it out, or use --learner sac.")
        built_in = merge(built_in, read_yaml(paths.CONFIGS / "learners" / "ppo.yaml"))
        if preset != "plain":
            built_in = merge(built_in, own.get("ppo", {}))
        if preset == "fast" and not _needs_points(asked):
            built_in = merge(built_in, own.get("poses", {}))
    if rough and preset == "fast":
        built_in = merge(built_in, own.get("rough", {}))
    if preset == "fast" and not _off_policy(asked) and _value(asked, "pictures.policy") in (None, "phi"):
        built_in = merge(built_in, own.get("phi", {}))
    built_in = merge(built_in, own.get(f"{preset} {asked.get('method')}", {}))
    if _value(asked, "goal.reward") not in (None, "tldr"):  # With steering, φ would show the way whatever the reward.
        built_in = merge(built_in, {"goal": {"steer": False}})
    if asked.get("start_from"):
        built_in = merge(merge(built_in, own.get("from", {})), inherited)
    fixed = {"task": task, "preset": preset, "learner": learner}
    settings = validate(Settings, {**built_in, **fixed}, f"preset {preset}")
    settings = apply(settings, {**from_file, **fixed}, config)
    settings = apply(settings, {**from_flags, **fixed}, "settings")
    if learner == "ppo" and (reason := "pixels" if family.endswith("-pixels") else _off_policy(settings.model_dump())):
        raise InputError(f"PPO cannot be used with {reason}. Use --learner sac.")
    return settings


def _value(layer: Mapping[str, Any], key: str) -> Any:
    for part in key.split("."):
        layer = layer.get(part) if isinstance(layer, Mapping) else None  # type: ignore[assignment]
    return layer


def _needs_points(layer: Mapping[str, Any]) -> bool:
    """Whether `layer` has a setting with which a robot cannot learn poses."""
    off = (_value(layer, f"robot.{key}") == 0 for key in ("poses", "stand_still", "stop_share"))
    return any(off) or bool(_value(layer, "robot.lead"))


def _sac_key(layer: Mapping[str, Any]) -> str | None:
    """The first key of `layer` that means something only to SAC."""
    section = layer.get("sac")
    own = [f"sac.{key}" for key in section] if isinstance(section, Mapping) else []
    return next(iter(own + [key for key in _SAC_ONLY if _value(layer, key) is not None]), None)


def _off_policy(layer: Mapping[str, Any]) -> str | None:
    """What in `layer` is built on SAC: another method but for plain METRA, an ablation, or learning offline."""
    method = "metra" if (layer.get("preset"), layer.get("method")) == ("plain", "metra") else "tldr"
    usual = {"method": method, "goal.reward": "tldr", "explorer.novelty": "tldr", "offline": None}
    found = (f"{key}={_value(layer, key)}" for key in usual if _value(layer, key) not in (None, usual[key]))
    return next(found, None)


def _needs_sac(layer: Mapping[str, Any]) -> bool:
    return bool(_sac_key(layer) or _off_policy(layer))
