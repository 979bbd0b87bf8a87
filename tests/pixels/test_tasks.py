"""The tasks from pixels: what is drawn, and what counts as done."""

import ast
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import torch

from tests.trainers import TINY, make_task
from tldr_robot import InputError, evaluate, export, pretrain, run
from tldr_robot.sim.camera import find_gl
from tldr_robot.tasks.coverage import RECENT_STEPS
from tldr_robot.tasks.pixels.kitchen import CHORES, QPOS, chore_gaps


@pytest.fixture(scope="module")
def gl():
    try:
        find_gl()
    except InputError:
        pytest.skip("needs OpenGL")


@pytest.fixture(scope="module")
def robotics(gl):
    found = find_spec("gymnasium_robotics")
    return Path(found.origin).parent if found else pytest.skip("needs the kitchen extra")


@pytest.fixture(scope="module")
def kitchen(robotics):
    return make_task("kitchen-pixels", envs=6)


def test_a_stack_holds_the_last_three_pictures_and_a_goal_is_a_still():
    task, critic_obs = make_task("pointmaze-pixels", envs=1), []
    assert (task.stacks[0] == task.stacks[0, 0]).all()
    for _ in range(4):
        task.step((torch.tensor([[1.0, 0]]),))
        critic_obs.append(task.draw(task.observation())[0])
    inputs = task.inputs_toward(np.array([[16.0, 4]]))
    assert set(inputs) == {"observation", "goal"} and inputs["goal"].dtype == torch.uint8
    np.testing.assert_array_equal(inputs["observation"][0], critic_obs[1:])
    for picture in inputs["goal"][0]:
        row, column = divmod(int(picture[..., 0].argmax()), 32)
        assert (task.x[column], task.y[row]) == pytest.approx((16, 4), abs=0.4)


def test_the_quadrupeds_floor_tells_the_position(gl):
    task = make_task("quadruped-pixels", envs=3)
    goals = task.inputs_toward(np.array([[0.0, 0], [10, 0], [0, 10]]))["goal"]
    assert goals.shape == (3, 3, 64, 64, 3) and (task.action_size, task.episode_steps) == (12, 200)
    here, east, north = goals[:, -1, -8:].float().mean((1, 2))
    assert (east - here).tolist() == pytest.approx([85, 0, 0], abs=3)
    assert (north - here).tolist() == pytest.approx([0, 85, 0], abs=3)
    assert 14 < np.abs(task.eval_goals(100)).max() <= 15


def test_each_goal_state_counts_as_that_chore_and_no_other(kitchen):
    kitchen.reset(np.arange(6))
    goals, start = kitchen.eval_goals(100), kitchen.stacks[0, -1].copy()
    assert (chore_gaps(kitchen.observation()) > kitchen.reach).all()
    pictures = kitchen.inputs_toward(goals)["goal"][:, -1].numpy()
    assert len({picture.tobytes() for picture in [start, *pictures]}) == 7

    kitchen.qpos[:] = kitchen.goal_input(goals)[:, QPOS : QPOS + kitchen.model.nq]
    kitchen.step((torch.zeros(6, 9),))
    np.testing.assert_array_equal(chore_gaps(kitchen.observation()) < kitchen.reach, np.eye(6))
    assert (kitchen.gaps(goals) < kitchen.reach).all() and (kitchen.gaps(goals[::-1]) > kitchen.reach).all()


def test_the_chores_are_those_of_gymnasium_robotics(robotics):
    source = ast.parse((robotics / "envs/franka_kitchen/kitchen_env.py").read_text())
    indices, goals = (
        {key.value: ast.literal_eval(value.args[0]) for key, value in zip(table.keys, table.values, strict=True)}
        for table in (line.value for line in source.body if isinstance(getattr(line, "value", None), ast.Dict))
    )
    assert {name: (indices[name][0], goals[name]) for name in CHORES} == CHORES


def test_the_arm_is_drawn_with_few_triangles_and_its_pose_shows(kitchen):
    model, states = kitchen.model, kitchen.start[:2].copy()
    drawn = model.geom_dataid[(model.geom_group < 3) & (model.geom_dataid >= 0)]
    assert model.mesh_facenum[drawn].sum() < 15_000
    states[1, QPOS + 1] += 1
    assert (np.subtract(*kitchen.draw(states), dtype=int).max(2) > 50).sum() > 50


def test_an_action_moves_the_arms_joint(kitchen):
    kitchen.reset(np.arange(6))
    before = kitchen.qpos[:, 0].copy()
    for _ in range(3):
        kitchen.step((torch.linspace(-1, 1, 6)[:, None] * torch.eye(9)[0],))
    moved = kitchen.qpos[:, 0] - before
    assert moved[0] < -0.05 and moved[-1] > 0.05 and (np.diff(moved) > 0).all()


def test_the_kitchens_coverage_forgets(kitchen):
    coverage, idle = kitchen.coverage(), kitchen.start[:1].repeat(RECENT_STEPS // 2 + 1, axis=0)
    coverage.visit(kitchen.goal_input(kitchen.eval_goals(6)).numpy()[[1, 4, 4]])
    counts = [len(coverage)]
    for _ in range(2):
        coverage.visit(idle)
        counts.append(len(coverage))
    assert counts == [2, 2, 0]


def test_the_kitchen_trains_evaluates_and_exports(robotics, tmp_path, monkeypatch):
    monkeypatch.setattr("tldr_robot.tasks.base.Task.validation_count", 2)
    monkeypatch.setattr("tldr_robot.exporting.graphs.RECORDED_STEPS", 2)
    monkeypatch.setattr("tldr_robot.tasks.pixels.kitchen.KitchenPixels.episode_steps", 5)
    settings = TINY | {"collect.envs": 2, "collect.episode_steps": 10, "collect.warmup_steps": 20}
    bundle = export(pretrain("kitchen-pixels", steps=60, out=tmp_path / "run", overrides=settings), tmp_path / "bundle")
    result = evaluate(bundle)
    assert (result["goals"], result["reached"], result["coverage"]) == (6, 0, 0)
    with pytest.raises(InputError, match="not places"):
        run(bundle, goals=[(1, 1)])


def test_the_quadruped_starts_upright(gl):
    assert (make_task("quadruped-pixels", envs=2).qpos[:, 3] == 1).all()


def test_two_cameras_that_take_turns_each_draw_their_own_picture():
    first, second = (make_task("pointmaze-pixels", envs=1) for _ in range(2))
    places = np.array([[0.0, 0.0], [4.0, 0.0]])
    expected = second.draw(places)
    assert not np.array_equal(*expected)
    for _ in range(2):
        np.testing.assert_array_equal(first.draw(places[:1]), expected[:1])
        np.testing.assert_array_equal(second.draw(places[1:]), expected[1:])
