"""`pretrain --from`: what is taken over, what is distilled, and what is refused."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import yaml

from tests.released.stored import RELEASE, SECOND
from tests.trainers import TINY_PPO
from tldr_robot import InputError, export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.robot.description import load_robot
from tldr_robot.safety.builtin import power
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.tasks.legged.rough import RoughTask
from tldr_robot.training.runner import Runner
from tldr_robot.training.source import Source
from tldr_robot.training.stored.run_folder import Run
from tldr_robot.training.stored.storage import load_arrays
from tldr_robot.training.warm_start import start_from

ACTOR, CRITIC = (f"method.learner.goal_policy.{name}.flat" for name in ("actor.net", "critic"))
SMALL = {key: value for key, value in TINY_PPO.items() if key.startswith("collect.")} | {"cores": 1}


def begun(source, robot="go2", **changes):
    """A runner that has taken over from `source`, and what it said of that."""
    spec, said = find_task(robot), []
    opened = Source.open(str(source), spec)
    changes = SMALL | {"start_from": str(source)} | {key.replace("__", "."): value for key, value in changes.items()}
    settings = opened.settings_for(robot, spec.config_name, None, changes)
    runner = Runner(spec, settings, Safety(settings.safety))
    start_from(opened, runner, said.append)
    return runner, said


@pytest.fixture(scope="module", autouse=True)
def short_validations():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RoughTask, "validation_count", 4)
        yield


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out, changes = tmp_path_factory.mktemp("run"), TINY_PPO | {"robot.default_speed": 0.7}
    return pretrain("go2", steps=400, out=out, overrides=changes, safety=["power:0.77"], ground="rough", quiet=True)


@pytest.fixture(scope="module")
def bundle(run, tmp_path_factory):
    return export(run, tmp_path_factory.mktemp("bundle"), readiness=False)


@pytest.mark.parametrize("kind", ["run", "bundle"])
def test_every_network_is_copied_to_another_robot(kind, run, request):
    runner, said = begun(request.getfixturevalue(kind), "go1")
    stored, settings = load_arrays(run / "best.npz")[0], runner.settings
    for name, value in runner.method.state_dict().items():
        wanted = stored[f"method.{name}"]
        if "log_std" in name:
            wanted = wanted.clip(min=np.log(settings.ppo.deviation * settings.ppo.final_deviation_share**0.5))
        if "optimiser" not in name:
            np.testing.assert_allclose(value, wanted, rtol=1e-3, atol=1e-6, err_msg=name)
    assert not said and runner.task.curriculum.levels.max() > 0.5
    assert (settings.ground, settings.robot.default_speed, settings.safety["power"]) == ("rough", 0.7, 0.77)


def test_with_a_payload_it_is_slower_and_power_costs_more_unless_the_speed_is_set(bundle, tmp_path):
    data = load_robot("go2").model_dump(mode="json") | {"payload": {"mass": 5, "centre": [0, 0, 0.1]}}
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump(data))
    runner, _ = begun(bundle, str(tmp_path))
    assert runner.settings.robot.default_speed == 0.61
    assert begun(bundle, str(tmp_path), robot__default_speed=0.9)[0].settings.robot.default_speed == 0.9
    moving = {"joint_torque": np.ones((1, 12)), "joint_velocity": np.ones((1, 12))}
    laden, bare = (power(SimpleNamespace(robot=robot, **moving)) for robot in (runner.task.robot, load_robot("go2")))
    assert laden < 2 * bare < 0


def test_on_other_ground_a_critic_keeps_the_inputs_that_remain(bundle):
    (rough, _), (flat, said) = begun(bundle), begun(bundle, ground="flat")
    seen = torch.randn(5, rough.ppo.goal_sizes[1])
    model = rough.task.observations
    ground = (model.goal_terms + model.actor_terms + rough.task.privileged_terms).columns("ground")
    seen[:, ground] = 0
    remaining = torch.cat([seen[:, : ground.start], seen[:, ground.stop :]], dim=1)
    torch.testing.assert_close(flat.ppo.goal_policy.value(remaining), rough.ppo.goal_policy.value(seen))
    assert not said and flat.settings.safety["power"] != 0.77


def test_the_actor_waits_for_the_critics_and_a_resumed_run_does_not_need_its_source(bundle, tmp_path):
    source, options = shutil.copytree(bundle, tmp_path / "source"), {"out": tmp_path / "run", "quiet": True}
    first = load_arrays(source / "networks.npz")[0]
    run = pretrain("go2", start_from=source, steps=200, overrides=SMALL | {"ppo.warmup_steps": 300}, **options)
    warm = load_arrays(run / "checkpoint.npz")[0]
    assert (warm[ACTOR] == first["goal_policy.actor"]).all() and (warm[CRITIC] != first["goal_policy.critic"]).any()
    assert Run.open(run).settings.ramp_steps == 0
    shutil.rmtree(source)
    pretrain("go2", start_from=source, steps=600, resume=True, **options)
    assert (load_arrays(run / "checkpoint.npz")[0][ACTOR] != warm[ACTOR]).any()
    with pytest.raises(InputError, match="cannot change 'start_from'"):
        pretrain("go2", start_from=bundle, steps=900, resume=True, **options)


def test_a_bundle_with_only_its_graphs_hands_on_its_gait():
    changes = {"collect__envs": 64, "ppo__warmup_steps": 16000, "ground": "flat", "randomize__enabled": False}
    runner, said = begun(SECOND / "walker", "a1", **changes)
    scores = runner.validate()
    assert len(said) == 2 and scores["reached"] > 0.9 and scores["fell"] == 0


@pytest.mark.parametrize("source", [RELEASE / "run", SECOND / "ppo-run"])
def test_a_released_run_is_a_source(source):
    robot = Run.open(source).spec.name
    runner, said = begun(source, robot, ground="rough", ppo__warmup_steps=64)
    assert len(said) == 2 and runner.settings.robot.history
    assert runner.settings.robot.clock_hz == Run.open(source).settings.robot.clock_hz


def test_a_source_that_cannot_be_used_is_refused_and_leaves_no_run(bundle, tmp_path):
    cut, stale = (shutil.copytree(bundle, tmp_path / name) for name in ("cut", "stale"))
    (cut / "networks.npz").write_bytes((bundle / "networks.npz").read_bytes()[:999])
    shutil.copytree(SECOND / "walker", stale, dirs_exist_ok=True)
    backward = load_robot("go2").model_dump(mode="json")
    backward["bodies"][2]["joint"] |= {"axis": [0, -1, 0], "home": -0.9, "range": [-3, 2]}
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump(backward))
    cases = [
        ("go2", tmp_path / "nothing", {}, "not a bundle.*go2-pretrained"),
        ("go2", cut, {}, "damaged or cut short"),
        ("go2", stale, {}, "is not of the policy.onnx"),
        ("go2", RELEASE / "puck", {}, "not a legged robot"),
        ("go2", RELEASE / "maze-run", {}, "not a legged robot"),
        ("point", bundle, {}, "is for legged robots"),
        ("go2", bundle, {"learner": "sac"}, "with PPO"),
        (tmp_path, bundle, {}, "joints or control rate differ"),
    ]
    for task, source, options, message in cases:
        with pytest.raises(InputError, match=message):
            pretrain(task, start_from=source, steps=1, out=tmp_path / "run", overrides=SMALL, quiet=True, **options)
        assert not (tmp_path / "run").exists()


def test_the_robots_side_does_not_need_the_networks(bundle, tmp_path):
    copy = shutil.copytree(bundle, tmp_path / "copy")
    (copy / "networks.npz").unlink()
    assert Bundle.open(copy).graphs == Bundle.open(bundle).graphs


def test_the_command_names_a_usual_speed_that_the_source_did_not_have(tmp_path):
    changes = SMALL | {"robot.speed_range": [0.3, 1.3], "ppo.warmup_steps": 0, "recovery.minutes": 0}
    run = pretrain("go2", start_from="go2-pretrained", steps=50, out=tmp_path / "run", overrides=changes, quiet=True)
    command = Bundle.open(export(run, tmp_path / "bundle", readiness=False)).manifest.command
    assert "--from go2-pretrained" in command and "'robot.speed_range=[0.3, 1.3]'" in command
