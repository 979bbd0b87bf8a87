"""Small training set-ups that several test files share."""

from tldr_robot import paths
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.runner import Runner
from tldr_robot.training.settings import Settings, load_settings

TINY = {
    "sac.width": 16,
    "encoder.width": 16,
    "collect.envs": 8,
    "collect.episode_steps": 20,
    "collect.warmup_steps": 40,
    "collect.batch_size": 32,
    "collect.replay_size": 2000,
    "collect.steps_per_update": 8,
    "cores": 1,
    "compile": False,
    "bfloat16": False,
}


def settings_for(task="a1", **changes):
    """Write `sac__width=8` for `sac.width`."""
    overrides = TINY | {key.replace("__", "."): value for key, value in changes.items()}
    return load_settings(task, find_task(task).config_name, overrides=overrides)


def fast(group, **changes):
    """One group of the `fast` preset's settings, such as `encoder`."""
    values = read_yaml(paths.CONFIGS / "presets/fast.yaml")[group]
    return Settings.model_fields[group].annotation(**values | changes)


def make_task(task="a1", envs=4, seed=0, threads=1, **changes):
    settings = settings_for(task, **changes)
    return find_task(task).build(settings, Safety(settings.safety), envs, seed, threads)


def make_trainer(task="a1", **changes):
    settings = settings_for(task, **changes)
    trainer = Runner(find_task(task), settings, Safety(settings.safety))
    trainer.collector.start()
    return trainer


TINY_PPO = {key: value for key, value in TINY.items() if key not in ("sac.width", "collect.steps_per_update")} | {
    "learner": "ppo",
    "ppo.width": 16,
    "ppo.early_encoder_updates": 4,
}


def make_ppo_trainer(task="a1", **changes):
    overrides = TINY_PPO | {key.replace("__", "."): value for key, value in changes.items()}
    settings = load_settings(task, find_task(task).config_name, overrides=overrides)
    trainer = Runner(find_task(task), settings, Safety(settings.safety))
    trainer.start()
    return trainer
