"""Each benchmark beside the environment that it stands for."""

import os
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env

import tldr_robot.envs  # noqa: F401
from tests.trainers import TINY, make_task, make_trainer
from tldr_robot import InputError, evaluate, export, pretrain, run
from tldr_robot.robot.frames import heading_quaternion
from tldr_robot.tasks.benchmarks.maze import LARGE, ULTRA
from tldr_robot.training.settings import load_settings

pytestmark = pytest.mark.filterwarnings("ignore:.*settotalmass")

# Observation, actions, episode, updates per 8 episodes, and how many goals `eval` has.
PAPER = {
    "ant": (29, 8, 200, 50, 100),
    "half-cheetah": (18, 6, 200, 50, 100),
    "humanoid-run": (55, 21, 200, 50, 100),
    "quadruped-escape": (104, 12, 200, 50, 48),
    "antmaze-large": (29, 8, 300, 75, 7),
    "antmaze-ultra": (29, 8, 600, 150, 21),
}


def assert_same_steps(task, step_theirs):
    for action in torch.rand(12, 1, task.action_size, generator=torch.Generator().manual_seed(0)) * 2 - 1:
        task.step((action,))
        np.testing.assert_allclose(task.observation()[0], step_theirs(action[0].double().numpy()), atol=1e-6)


@pytest.mark.parametrize("name", PAPER)
def test_sizes_and_schedule_are_the_papers(name):
    task, s = make_task(name, envs=2, preset="paper"), load_settings(name, name, overrides={"preset": "paper"})
    updates = s.collect.envs * s.collect.episode_steps / s.collect.steps_per_update
    goals = task.eval_goals(100)
    assert (task.raw_state().shape[1], task.action_size, task.episode_steps, updates, len(goals)) == PAPER[name]
    assert s.collect.episode_steps == task.episode_steps == load_settings(name, name).collect.episode_steps
    assert (s.safety, s.fall_value, s.goal.steer, s.explorer.dash_steps) == ({}, None, False, 0)
    assert s.inputs == ("normalised" if name in ("ant", "half-cheetah") else "raw")
    np.testing.assert_allclose(task.observations.describe(task.goal_input(goals[:2]))[:, :2], goals[:2], rtol=1e-6)
    assert np.linalg.norm(goals[:, None] - make_task(name, envs=32).validation_goals(), axis=2).min() > 1e-3


@pytest.mark.parametrize("name", ["ant", "half-cheetah", "antmaze-large", "antmaze-ultra"])
def test_steps_equal_gymnasiums(name):
    options = {} if name == "half-cheetah" else {"include_cfrc_ext_in_observation": False}
    env_id = "Ant-v5" if options else "HalfCheetah-v5"
    theirs = gymnasium.make(env_id, exclude_current_positions_from_observation=False, **options).unwrapped
    if "maze" in name:
        theirs.model.opt.timestep, theirs.model.actuator_gear[:, 0] = 0.02, 30
        theirs.model.geom_solimp[:, :3] = 0.8, 0.8, 0.01
    task = make_task(name, envs=1)
    assert 0.05 < np.abs(task.qpos[0] - theirs.init_qpos).max() <= 0.1
    theirs.set_state(task.qpos[0], task.qvel[0])
    assert_same_steps(task, lambda action: theirs.step(action)[0])


@pytest.mark.parametrize("name", ["humanoid-run", "quadruped-escape"])
def test_steps_equal_dm_controls(name, monkeypatch):
    pytest.importorskip("dm_env", reason="dm_control cannot be installed whole after Python 3.12")
    with monkeypatch.context() as patch:
        patch.setenv("MUJOCO_GL", "disable")
        from dm_control.suite import humanoid, quadruped
    monkeypatch.setattr(quadruped.Physics, "contexts", None)
    escape = name == "quadruped-escape"
    theirs = quadruped.escape(random=0) if escape else humanoid.run_pure_state(random=0)
    theirs.reset()
    task, physics, limits = make_task(name, envs=1), theirs.physics, theirs.action_spec()
    if escape:
        np.testing.assert_allclose(task.model.hfield_data, physics.model.hfield_data, atol=1e-6)
        task.qpos[0, :7] = 5, 2, 1.4, 1, 0, 0, 0  # on the slope, where the rangefinders see it
    with physics.reset_context():
        physics.data.qpos[:] = task.qpos[0]
    assert physics.data.ncon == 0

    def step(action):
        for _ in range(2):
            seen = theirs.step(limits.minimum + (limits.maximum - limits.minimum) * (action + 1) / 2).observation
        return np.hstack([*seen.values(), physics.named.data.xpos["torso"] if escape else []])

    assert_same_steps(task, step)
    assert not escape or task.ranges.min() < 0.9


def test_state_tasks_load_no_opengl():
    code = (
        "import sys; from tests.trainers import make_task\n"
        "make_task('humanoid-run'), make_task('quadruped-escape'); assert 'dm_control' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"MUJOCO_GL": "disable"})


def test_mazes_against_their_grids():
    assert LARGE.centres("G")[0].tolist() == [20, 0] and ULTRA.centres("G")[-1].tolist() == [52, 36]
    assert LARGE.in_wall(np.array([[0, 0], [13.9, 0], [14.1, 0], [0, -2.1], [99, 99]])).tolist() == [0, 0, 1, 1, 1]
    # Behind the first wall: round its end at (14, 6) and (18, 6).
    assert LARGE.path_lengths(np.array([[12, 0], [20, 0]])) == pytest.approx([12, 28], abs=1.5)


@pytest.mark.parametrize("name", ["antmaze-large", "pointmaze-large"])
def test_walls_stop_a_body(name):
    task = make_task(name, envs=1)
    for _ in range(40):
        if name == "antmaze-large":
            task.qvel[0, 0] = -1.5
        task.step((torch.tensor([[-1.0, 0]]) if name == "pointmaze-large" else torch.zeros(1, 8),))
    assert -2 < task.positions()[0, 0] < -0.7


@pytest.mark.parametrize("name", ["ant", "humanoid-run", "quadruped-escape"])
def test_a_goal_is_seen_in_the_bodys_frame(name):
    """Facing along y, a goal further along x is to the right."""
    task = make_task(name, envs=1)
    task.qpos[0, :7] = 1, 2, 3, *heading_quaternion(np.pi / 2)
    task.batch.forward()
    goal_obs = task.observations.goal_obs_from(
        {**task.inputs(), "goal": task.goal_input(np.array([[90, 2]]))}, task.observations.goal_obs_between
    )
    assert goal_obs[0, :2].tolist() == pytest.approx([0, -2], abs=0.02)


def test_a_benchmark_takes_the_safety_rewards_that_it_has_figures_for():
    task = make_task("half-cheetah", envs=1, safety__upright=2)
    task.qpos[0, 1:3] = 5, 2.0
    outcome = task.step((torch.zeros(1, 6),))
    assert outcome.fell[0] and outcome.safety[0, 0] == pytest.approx(2 * (np.cos(2) - 1), abs=0.05)
    with pytest.raises(InputError, match="for legged robots"):
        make_task("ant", safety__power=1).step((torch.zeros(4, 8),))


@pytest.mark.parametrize("env_id", [name for name in gymnasium.registry if name.startswith("tldr_robot/")])
def test_gymnasiums_checker_passes(env_id):
    env = gymnasium.make(env_id).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env, skip_render_check=True)
    seen, _ = env.reset(options={"goal": (0, 0)})
    assert env.step(env.action_space.sample())[1] == 0
    assert env.compute_reward(np.zeros((2, 2)), np.array([[0.4, 0], [0.6, 0]]), [{}] * 2).tolist() == [0, -1]
    assert set(seen) == {"observation", "achieved_goal", "desired_goal"}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("HalfCheetah", {"preset": "paper"}),
        ("AntMaze-Large", {}),
        ("gym:MountainCarContinuous-v0", {"gym.position": [0]}),
    ],
)
def test_a_benchmark_trains_exports_and_runs(name, changes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tldr_robot.tasks.base.Task.validation_count", 2)
    pretrain(name, steps=320, overrides=TINY | changes, quiet=True)
    bundle = export()
    result = evaluate(bundle, goals=2)
    assert result["goals"] == 2 and result["coverage"] >= 1 and result["mean_distance"] > 0
    assert run(bundle, goals=[(30, 0)])["reached"] == 0


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("gym:CartPole-v1", {}, "box actions"),
        ("gym:Pendulm-v1", {}, "Did you mean"),
        ("gym:antigravity:Pendulum-v1", {}, "names a module"),
        ("gym:Pendulum-v1", {"gym__position": [0, 3]}, "from 0 to 2"),
    ],
)
def test_an_unfit_environment_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        make_trainer(name, **changes)
    assert "antigravity" not in sys.modules


def test_the_humanoids_goal_has_come_to_lie_on_the_floor():
    task = make_task("humanoid-run", envs=2)
    first = task.goal_input(np.ones((2, 2)))
    assert (task.raw_state()[:, 2] > 1).all() and (first[:, 2] < 0.5).all() and (first[:, :2] == 1).all()
    task.reset(np.array([1]))
    assert (task.goal_input(np.ones((2, 2))) == first).all(1).tolist() == [True, False]
