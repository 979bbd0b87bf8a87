"""Other people's Gymnasium environments as tasks."""

import shlex
import sys

import gymnasium
import numpy as np
import pytest
import torch
import yaml
from gymnasium.spaces import Box, Dict

from tests.trainers import TINY, settings_for
from tldr_robot import InputError, evaluate, export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.loading import nest, parse_overrides
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.planning import fit_environment
from tldr_robot.training.runner import Runner
from tldr_robot.training.stored.run_folder import Run


def box(size):
    return Box(-99, 99, (size,), float)


class Cart(gymnasium.Env):
    """Its keywords say what it returns, from its place `at`, its last `move` and its `age`."""

    action_space = Box(-2, 2, (2,))

    def __init__(self, space=None, see=lambda s: s.at.copy(), tell=lambda s: {}, end=lambda s: (False, False), gain=1):
        self.observation_space, self.see, self.tell, self.end, self.gain = space or box(2), see, tell, end, gain

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.at, self.move, self.age = np.array([10.0, 20.0]), np.zeros(2), 0
        self.goal = self.at + self.np_random.uniform(-1, 1, 2)
        return self.see(self), self.tell(self)

    def step(self, action):
        self.move, self.age = 0.1 * self.gain * action, self.age + 1
        self.at = self.at + self.move
        return self.see(self), 0.0, *self.end(self), self.tell(self)


def with_goal(observation, size):
    return {
        "space": Dict(observation=box(size), achieved_goal=box(2), desired_goal=box(2)),
        "see": lambda s: {"observation": observation(s), "achieved_goal": s.at, "desired_goal": s.goal},
    }


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("tldr_robot.training.picture.draw_run", lambda *_: None)


@pytest.fixture
def register(monkeypatch):
    def register(kind=Cart, **keywords):
        spec = gymnasium.envs.registration.EnvSpec("Cart-v0", kind, kwargs=keywords)
        monkeypatch.setitem(gymnasium.registry, spec.id, spec)
        return "gym:Cart-v0"

    return register


def planned(name, **changes):
    given = nest(TINY | {key.replace("__", "."): value for key, value in changes.items()})
    return fit_environment(find_task(name), settings_for(name, **changes), given)


def built(name, **changes):
    return find_task(name).build(planned(name, **changes)[0], Safety({}), 2, 0)


def falls_in_replay(name, settings):
    trainer = Runner(find_task(name), settings, Safety({}))
    trainer.collector.start()
    for _ in range(12):
        trainer.step()
    rows, at = trainer.replay.rows[: len(trainer.replay)], trainer.replay.layout
    assert rows[:, at.steps_left].max() == 5
    return rows[np.flatnonzero(rows[:, at.steps_left] == 5) + 5, at.fallen].astype(bool)


@pytest.mark.parametrize(("terminated", "truncated"), [(True, False), (False, True), (True, True)])
def test_only_termination_is_a_fall(register, terminated, truncated):
    name = register(end=lambda s: (terminated and s.age >= 5, truncated and s.age >= 5))
    assert set(falls_in_replay(name, planned(name, collect__warmup_steps=999)[0])) == {terminated}


@pytest.mark.parametrize(
    ("keywords", "size", "position"),
    [
        (with_goal(lambda s: np.r_[s.move, s.at], 4), 4, (2, 3)),
        (with_goal(lambda s: s.move, 2), 4, (0, 1)),
        ({"space": Dict(a=box(2), position=box(2)), "see": lambda s: {"a": s.move, "position": s.at}}, 4, (0, 1)),
        ({"see": lambda s: s.move, "tell": lambda s: {"x_position": s.at[0], "y_position": s.at[1]}}, 4, (0, 1)),
        ({"space": box(3), "see": lambda s: np.r_[1, s.at[::-1]], "tell": lambda s: {"xy": s.at}}, 3, (2, 1)),
    ],
)
def test_the_position_comes_from_the_environment_and_is_in_the_observation_once(register, keywords, size, position):
    task = built(register(**keywords))
    task.step((torch.tensor([[1.0, -0.5]] * 2),))
    assert (task.observation_size, task.position_columns) == (size, position)
    np.testing.assert_allclose(task.positions(), [[10.2, 19.9]] * 2)


def test_an_environment_with_goals_is_tried_on_its_own_unless_a_range_is_given(register):
    name = register(**with_goal(lambda s: s.move, 2))
    task = built(name)
    goals = np.vstack([task.eval_goals(5), task.validation_goals()])
    assert np.abs(goals - (10, 20)).max() < 1 and len(np.unique(goals, axis=0)) == 7
    assert np.abs(built(name, gym__goal_range=2).eval_goals(5)).max() < 2


@pytest.mark.parametrize("goal", [lambda s: s.goal, lambda s: np.r_[0, 0, s.goal]], ids=["position", "observation"])
def test_a_goal_in_the_info_of_reset_is_used_and_the_position_may_come_a_step_late(register, goal):
    tell = {"tell": lambda s: {"xy": s.at} if s.age else {"goal": goal(s)}}
    task = built(register(space=box(4), see=lambda s: np.r_[s.move, s.at], **tell))
    goals = np.vstack([task.eval_goals(5), task.validation_goals()])
    assert task.position_columns == (2, 3) and np.abs(goals - (10, 20)).max() < 1
    assert len(np.unique(goals, axis=0)) == 7


def test_a_position_that_is_only_in_the_info_of_step_is_known_from_the_start(register):
    task = built(register(see=lambda s: s.move, tell=lambda s: {"xy": s.at} if s.age else {}))
    np.testing.assert_allclose(task.positions(), [[10, 20]] * 2)


@pytest.mark.parametrize("side", [2, 0.1])
def test_without_goals_of_its_own_they_can_be_reached_and_not_by_standing_still(register, side):
    walls = np.array([10, 20]) - side, np.array([10, 20]) + side
    name = register(see=lambda s: s.at.clip(*walls), tell=lambda s: {"goal": "win"})
    task = built(name)
    goals = np.vstack([task.eval_goals(20), task.validation_goals()]) - (10, 20)
    assert np.abs(goals).max() <= side + 1e-9 and np.hypot(*goals.T).min() > task.reach


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "axes"), [("Ant-v5", 2), ("Ant-v4", 2), ("Hopper-v5", 1), ("Swimmer-v5", 2)])
def test_gymnasiums_walkers_have_their_true_position(name, axes):
    task = built(f"gym:{name}")
    task.step((torch.ones(2, task.action_size),))
    np.testing.assert_array_equal(task.positions()[0, :axes], task.members[0].env.unwrapped.data.qpos[:axes])
    assert len(task.position_columns) == axes


@pytest.mark.parametrize("name", ["PointMaze_UMaze-v3", "AntMaze_UMaze-v5", "FetchPush-v4"])
def test_gymnasium_robotics_needs_no_settings(name):
    pytest.importorskip("gymnasium_robotics")
    task = built(f"gym:{name}")
    task.step((torch.ones(2, task.action_size),))
    np.testing.assert_allclose(task.positions()[0], task.members[0].seen["achieved_goal"][:2])


def test_without_a_position_it_learns_by_the_plain_preset_and_is_measured_in_the_slowest_elements(register):
    assert planned("gym:Reacher-v5")[0].preset == "plain"
    assert planned("gym:Reacher-v5", gym__position=[8, 9])[0].preset == "fast"
    assert built("gym:Reacher-v5", gym__position=[8, 9]).position_columns == (8, 9)
    settings, _ = planned(register(space=Dict(a=box(2), b=box(2)), see=lambda s: {"a": s.move, "b": s.at}))
    assert (settings.gym.parts, settings.gym.position) == (("a", "b"), (2, 3))
    name = register(space=box(5), see=lambda s: np.r_[s.move, 1, s.at])
    settings, (note,) = planned(name, seed=3)
    assert (settings.preset, settings.inputs, settings.seed, settings.gym.position) == ("plain", "relative", 3, (3, 4))
    assert note.urgent and "gym.position" in note.text and "--preset plain" in note.text
    assert planned(name, preset="fast")[0].preset == "fast"


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"step": lambda self, action: Cart.step(self, action)[1:]}, "four values, as in the old Gym"),
        ({"step": lambda self, action: None}, "returns None"),
        ({"step": lambda self, action: 1 / 0}, r"`step` of gym:Cart-v0 failed: ZeroDiv.*test_gym.py, line"),
        ({"step": lambda self, action: (np.zeros(3), 0, False, False, {})}, "3 numbers .* its space has 2"),
        ({"reset": lambda self, **_: Cart.reset(self)[0]}, "observation alone"),
        ({"reset": lambda self: Cart.reset(self)}, "written as in the old Gym"),
    ],
)
def test_a_broken_environment_is_explained_before_anything_is_written(register, tmp_path, methods, message):
    with pytest.raises(InputError, match=message):
        pretrain(register(type("Broken", (Cart,), methods)), out=tmp_path / "run")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("named", ["carts_here", "carts_here.py"])
def test_a_module_in_the_current_folder_is_found(tmp_path, monkeypatch, named):
    code = "import gymnasium\ngymnasium.register('Here-v0', 'gymnasium.envs.classic_control:PendulumEnv')\n"
    (tmp_path / "carts_here.py").write_text(code)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry not in ("", ".")])
    monkeypatch.setenv("TLDR_ROBOT_IMPORT", named)
    assert built("gym:Here-v0", gym__position=[0]).observation_size == 3
    del gymnasium.registry["Here-v0"], sys.modules["carts_here"]


def test_a_goal_environment_with_keywords_trains_exports_and_records_its_command(register, tmp_path):
    name = register(**with_goal(lambda s: s.move, 2))
    run = pretrain(name, steps=320, out=tmp_path / "run", overrides=TINY | {"gym.keywords.gain": 0}, quiet=True)
    bundle = export(run, tmp_path / "bundle")
    goals = built(name).eval_goals(3)
    assert evaluate(bundle, goals=3)["mean_distance"] == pytest.approx(np.hypot(*(goals - (10, 20)).T).mean())
    words = shlex.split(Bundle.open(bundle).manifest.command)
    again = parse_overrides(word for word in words if word.startswith("gym."))
    assert planned(name, **again)[0].gym == Run.open(run).settings.gym


def test_a_released_run_keeps_its_position_and_its_range_of_goals(register, tmp_path):
    name = register(
        space=box(4),
        see=lambda s: np.r_[s.move, s.at],
        tell=lambda s: {"xy": s.at},
        end=lambda s: (False, s.age >= 5),
    )
    run = pretrain(name, steps=160, out=tmp_path, overrides=TINY | {"gym.position": [0, 1]}, quiet=True)
    config = yaml.safe_load((run / "config.yaml").read_text())
    config["gym"] = {"position": [0, 1], "goal_range": 5.0, "reach": 0.5}
    (run / "config.yaml").write_text(yaml.safe_dump(config))
    settings = Run.open(pretrain(name, steps=200, out=run, resume=True, quiet=True)).settings
    assert settings.gym.position == (0, 1) and set(falls_in_replay(name, settings)) == {False}
    assert not (settings.gym.own_goals or settings.gym.visited_goals)
    fresh = settings_for(name)
    assert fit_environment(find_task(name), fresh, {}, earlier=run)[0].gym == settings.gym
    assert fit_environment(find_task(name), fresh, {})[0].gym.position == (2, 3)
