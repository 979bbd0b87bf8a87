"""Gymnasium's own keywords and wrappers on this project's environments."""

import gymnasium
import numpy as np
import pytest

from tldr_robot import InputError
from tldr_robot.envs import GoalEnv
from tldr_robot.sim.camera import find_gl

POINT = "tldr_robot/Point-v0"


def episode_length(env):
    env.reset(seed=0)
    return next(step for step in range(1, 999) if env.step(np.zeros(2, np.float32))[3])


def test_an_episode_ends_at_the_tasks_length_or_at_max_episode_steps():
    usual = episode_length(GoalEnv("point"))
    longer = gymnasium.make(POINT, overrides={"collect.episode_steps": usual + 9})
    assert episode_length(gymnasium.make(POINT)) == usual and episode_length(longer) == usual + 9
    assert episode_length(gymnasium.make(longer.spec)) == episode_length(longer.unwrapped) == usual + 9
    assert episode_length(gymnasium.make_vec(POINT).envs[0]) == usual
    for steps in (3, usual + 20):
        env = gymnasium.make(POINT, max_episode_steps=steps)
        assert episode_length(env) == episode_length(gymnasium.make(env.spec)) == steps
        assert episode_length(gymnasium.make_vec(POINT, max_episode_steps=steps).envs[0]) == steps


def test_where_the_caller_cannot_be_seen_the_shorter_limit_holds(monkeypatch):
    monkeypatch.setattr("inspect.currentframe", lambda: None)
    assert episode_length(gymnasium.make(POINT, max_episode_steps=3)) == 3
    assert episode_length(gymnasium.make(POINT, max_episode_steps=900)) == episode_length(GoalEnv("point"))


@pytest.fixture
def gl():
    try:
        find_gl()
    except InputError:
        pytest.skip("needs OpenGL")


@pytest.mark.parametrize("name", ["A1", "HalfCheetah", "PointMazeLarge"])
def test_a_picture_shows_the_goal_and_the_motion(gl, name):
    env = gymnasium.make(f"tldr_robot/{name}-v0", render_mode="rgb_array")

    def green(goal):
        env.reset(seed=0, options={"goal": goal})
        red, green, _ = env.render().astype(int).transpose(2, 0, 1)
        return (green > 1.8 * red + 30).sum()

    assert green((0.6, 0)) > green((900, 900)) + 50
    before = env.render()
    for _ in range(3):
        env.step(np.ones(env.action_space.shape, np.float32))
    assert before.shape == (384, 384, 3) and before.dtype == np.uint8 and (env.render() != before).any()
    assert env.metadata["render_fps"] >= 10


def test_record_video_writes_a_file(gl, tmp_path):
    pytest.importorskip("moviepy")
    env = gymnasium.wrappers.RecordVideo(
        gymnasium.make(POINT, render_mode="rgb_array", max_episode_steps=4), tmp_path / "v"
    )
    episode_length(env)
    env.close()
    assert next(tmp_path.glob("v/*.mp4")).stat().st_size > 1000


def test_without_a_render_mode_nothing_is_drawn():
    assert GoalEnv("point").render() is None
    with pytest.raises(InputError, match="rgb_array"):
        GoalEnv("point", render_mode="depth")
