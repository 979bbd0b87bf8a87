import numpy as np
import pytest
import torch

from tests.trainers import TINY_PPO, make_task
from tldr_robot import InputError, export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation import course
from tldr_robot.exporting import writer
from tldr_robot.robot.frames import tilt
from tldr_robot.tasks import find_task
from tldr_robot.training.recovery import planned_recovery
from tldr_robot.training.settings import load_settings
from tldr_robot.training.stored.run_folder import Run


@pytest.mark.parametrize(
    ("asked", "walking", "learns"),
    [
        ({}, 5, True),
        ({"ground": "rough"}, 37, True),
        ({"minutes": 2}, 2, False),
        ({"steps": 100_000}, 8, False),
        ({"recovery.minutes": 0}, 8, False),
        ({"method": "metra", "minutes": 15}, 15, False),
    ],
    ids=str,
)
def test_getting_up_takes_its_time_from_a_long_budget_only(asked, walking, learns):
    settings = load_settings("a1", "a1", overrides=asked)
    assert (settings.own_minutes, settings.learns_recovery) == (walking, learns)


def test_robots_begin_fallen_and_their_legs_meet_their_trunk():
    task = make_task(envs=8, fallen=True, randomize__enabled=False)
    task.begin_validation()
    assert (tilt(task.qpos[:, 3:7]) > 1).all()
    task.qpos[:, 2], task.qpos[:, 7:] = 1, [0, 0.9, -1.8] * 4
    task.qpos[0, 7:9] = -0.8, 2.3  # The thigh is swung up over the trunk.
    outcome = task.step((torch.tensor(task.qpos[:, 7:], dtype=torch.float32), task.memory))
    assert task.measure()[0].self_contact.tolist() == [True] + [False] * 7 and not outcome.fell.any()


def test_a_hand_rolls_the_robot_over_until_it_succeeds_and_never_in_validation():
    task = make_task(envs=8, fallen=True, randomize__enabled=False)
    everyone, still = np.arange(8), (torch.tensor(np.tile(task.robot.home_pose, (8, 1))).float(), task.memory)

    def risen_from_the_back():
        task.qpos[:, 2:7], task.qpos[:, 7:] = (0.1, 0.05, 1, 0, 0), task.robot.home_pose
        for _ in range(40):
            task.step(still)
        return (tilt(task.qpos[:, 3:7]) < 2).sum()

    task.reset(everyone)
    assert risen_from_the_back() > 0
    task.begin_validation()
    assert risen_from_the_back() == 0
    for _ in range(80):
        task.qpos[:, 3:7] = 1, 0, 0, 0
        task.reset(everyone)
    assert task.gauges() == {"curriculum/help": 0}


def test_phi_does_not_see_where_the_robot_is_and_no_target_strains_a_joint():
    task = make_task(fallen=True, randomize__enabled=False)
    model, seen = task.observations, task.observe()
    task.qpos[:, :2] += 5
    assert torch.equal(model.encoded(task.observe().state), model.encoded(seen.state))
    target, _ = model.act(torch.ones(4, 12), seen.actor_obs)
    assert np.abs(target.numpy() - task.qpos[:, 7:]).max() == pytest.approx(0.45, abs=1e-4)


def test_a_resumed_run_gains_a_recovery_policy_with_the_policys_ports(tmp_path, monkeypatch, capsys):
    run = pretrain("a1", steps=200, out=tmp_path / "run", overrides=TINY_PPO, quiet=True)
    assert not (run / "recovery").exists()
    with pytest.warns(UserWarning, match="Nothing was learned"):
        pretrain("a1", out=run, resume=True, overrides={"recovery.steps": 50, "recovery.seed": 4}, quiet=True)
    assert Run.open(run).settings.recovery.steps == 50 and Run.open(run / "recovery").settings.seed == 4
    with pytest.raises(InputError, match="only learns to get up"):
        export(run / "recovery")

    monkeypatch.setattr(writer, "_GET_UP_TRIES", 1)
    assert "recovery.onnx" not in Bundle.open(export(run, tmp_path / "bundle", readiness=False)).graphs
    assert "recovery.onnx is left out, because it got up from its" in capsys.readouterr().err
    assert not (tmp_path / "bundle" / "recovery.onnx").exists()
    monkeypatch.setattr(course, "fault_in_getting_up", lambda bundle, tries: None)
    graphs = Bundle.open(export(run, tmp_path / "bundle", readiness=False, overwrite=True)).manifest.graphs
    walking, righting = graphs["policy.onnx"], graphs["recovery.onnx"]
    wishes = ("goal", "goal_heading", "max_speed")
    assert righting.inputs == {name: port for name, port in walking.inputs.items() if name not in wishes}
    assert righting.outputs == walking.outputs


def test_getting_up_inherits_the_randomisation_but_not_rough_grounds_light_rotors(tmp_path):
    settings = load_settings("a1", "a1", overrides={"ground": "rough", "randomize.push": 0.2})
    varied = planned_recovery(Run(tmp_path, find_task("a1"), settings)).settings.randomize
    assert settings.randomize.light_share > 0 and (varied.light_share, varied.push) == (0, 0.2)
