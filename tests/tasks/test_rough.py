import mujoco
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.tasks.test_legged_task import hold
from tests.trainers import make_ppo_trainer, make_task, settings_for
from tldr_robot.errors import InputError
from tldr_robot.robot.frames import heading
from tldr_robot.tasks.legged.curriculum import Curriculum
from tldr_robot.tasks.legged.terrain import Kind, Terrain
from tldr_robot.tasks.settings import TerrainSettings
from tldr_robot.training.stored import checkpoint


def terrain_of(kind, level, seed=0, scale=0.27, friction=1.0):
    terrain = Terrain(1, scale, TerrainSettings(), np.random.default_rng(seed))
    terrain.redraw(0, kind, level, friction)
    terrain.turn(np.array([0]), np.array([seed + 0.5]))
    return terrain


def profile(terrain, metres):
    axis = np.array([np.cos(terrain.angle[0]), np.sin(terrain.angle[0])])
    return terrain.height(np.arange(-metres, metres, 0.01)[None, :, None] * axis)[0]


def first_hit(terrain, foot, start, direction):
    hits, axes, box = [], np.zeros(9), mujoco.mjtGeom.mjGEOM_BOX
    tiles = [np.zeros((1, 6, size)) for size in (3, 4, 3)]
    terrain.turn(np.array([0]), terrain.angle)  # These are new arrays, so all of each box must be written.
    terrain.lay_tiles(np.array([[foot]]), *tiles)
    for centre, quaternion, size in zip(*(part[0] for part in tiles), strict=True):
        mujoco.mju_quat2Mat(axes, quaternion)
        hits.append(mujoco.mju_rayGeom(centre, axes, size, np.array(start, float), np.array(direction, float), box))
    return min((hit for hit in hits if hit > 0), default=np.inf)


@given(st.sampled_from(Kind), st.floats(0, 1), st.integers(0, 999), st.tuples(*[st.floats(-30, 30)] * 2))
def test_the_boxes_under_a_foot_have_the_grounds_height_or_that_of_a_nose_over_it(kind, level, seed, foot):
    terrain = terrain_of(kind, level, seed)
    point = np.add(foot, np.random.default_rng(seed).uniform(-0.08, 0.08, 2))
    nose = 0.055 * np.array([np.cos(terrain.angle[0]), np.sin(terrain.angle[0])]) * ("STAIRS" in kind.name)
    heights = terrain.height(np.array([[point, point - nose, point + nose]]))[0]
    top = 50 - first_hit(terrain, foot, [*point, 50], [0, 0, -1])
    assert min(abs(top - heights[0]), abs(top - heights.max())) < 1e-6


def test_some_stairs_have_noses_and_some_are_open():
    noses, risers = [], []
    for seed in range(30):
        terrain = terrain_of(Kind.UPSTAIRS, 1, seed)
        terrain.turn(np.array([0]), np.zeros(1))
        edge = (np.flatnonzero(terrain.heights[0, :, 0])[0] - 0.5) * terrain.cell[0, 0]
        high, low = (first_hit(terrain, (edge - 0.1, 0), [edge - 0.1, 0, z], [1, 0, 0]) for z in (0.15, 0.03))
        noses.append(0.1 - high)
        risers.append(low)
    assert min(noses) == pytest.approx(0) and 0.04 < max(noses) < 0.055
    assert set(np.round(risers, 6)) == {0.1, np.inf}


@pytest.mark.parametrize("scale", [0.27, 0.1])
def test_steps_and_slopes_follow_the_level_and_the_robots_size(scale):
    rises = np.abs(np.diff(profile(terrain_of(Kind.UPSTAIRS, 0.5, scale=scale), 15 * scale)))
    np.testing.assert_allclose(rises[rises > 1e-9], 0.3 * scale)
    for friction, tangent in ((1, np.tan(np.radians(32))), (0.4, 0.3)):
        slope = terrain_of(Kind.SLOPE, 1, scale=scale, friction=friction)
        assert np.abs(np.diff(profile(slope, 40 * scale))).max() == pytest.approx(0.01 * tangent)
    assert not any(profile(terrain_of(kind, 1, scale=scale), 1.25 * scale).any() for kind in Kind)


def test_the_level_rises_only_with_a_crossing():
    curriculum = Curriculum(4, TerrainSettings(flat_share=0, slope_share=0, rubble_share=0), np.random.default_rng(0))
    curriculum.levels[:] = 0.5
    fell, covered, across = np.array([0, 1, 0, 0], bool), np.array([1, 1, 0.1, 1]), np.array([1, 1, 0.1, 0])
    curriculum.judge(np.arange(4), fell, covered, across)
    assert np.sign(curriculum.levels - 0.5).tolist() == [1, -1, -1, 0]


@pytest.mark.parametrize("robot", ["a1", "go2"])
def test_a_robot_stands_on_raised_ground_and_its_height_is_counted_from_there(robot):
    task = make_task(robot, ground="rough", randomize__enabled=False)
    task.terrain.heights[:] = 0.5
    task.qpos[:, 2] += 0.5
    assert not hold(task, 40).fell.any() and task.contact.all()
    np.testing.assert_allclose(task.raw_state()[:, 2], task.qpos[:, 2] - 0.5, atol=1e-6)
    np.testing.assert_allclose(task.raw_state()[:, 2], task.robot.standing_height, atol=0.04)
    task.terrain.heights[0] = 0.5 + 1.1 * task.robot.standing_height
    assert task.measure()[1].tolist() == [True, False, False, False]


def test_a_long_step_adds_its_damping_to_each_rotor_once_and_some_rotors_are_light():
    task = make_task(ground="rough", envs=200, randomize__light_share=0.3)
    task.reset(np.arange(200))
    armature, damping = (task.simulation.batch.expand(name) for name in ("dof_armature", "dof_damping"))
    own, motors = (armature - task.simulation.timestep * damping)[:, 6:], task.world.motors
    assert not armature[:, :6].any() and (own > motors.low[0] - 1e-9).all() and (own < motors.high[0] + 1e-9).all()
    assert 0.2 < np.isclose(own, motors.low[0]).all(axis=1).mean() < 0.4


def test_legs_swing_in_the_air_as_they_do_with_mujocos_own_damping():
    tasks, swings = [make_task(ground="rough", randomize__enabled=False), make_task(randomize__enabled=False)], []
    for task in tasks:
        task.qpos[:, 2], task.qpos[:, 7:] = 5, task.robot.home_pose
        task.simulation.step(np.tile(task.robot.home_pose + 0.3, (task.envs, 1, 1)))
        swings.append(task.qvel[:, 6:])
    assert tasks[0].simulation.timestep == tasks[1].simulation.timestep and swings[0].max() > 5
    np.testing.assert_allclose(*swings, atol=0.3)


def test_most_episodes_begin_facing_their_goal_across_the_obstacles():
    task = make_task(ground="rough", envs=64)
    task.set_out(np.arange(64), np.tile([0.0, -3.0], (64, 1)))
    square = (np.sin(task.terrain.angle) < -0.7) & (np.sin(heading(task.qpos[:, 3:7])) < -0.7)
    assert 0.7 < square[~task.on_floor].mean() < 1 and square[task.on_floor].mean() < 0.3


def test_uneven_ground_excuses_an_untidy_gait_but_not_speed_or_a_scrape():
    costs = []
    for leniency in (0, 0.75):
        task = make_task(ground="rough", randomize__enabled=False, terrain__leniency=leniency)
        task.terrain.redraw(0, Kind.RUBBLE, 0, 1)
        task.terrain.turn(np.array([0]), heading(task.qpos[:1, 3:7]))
        task.terrain.heights[0, 1:3] = 0.18
        task.qvel[:, 0] = 3
        costs.append(hold(task, 1).safety)
    strict, lenient = costs
    np.testing.assert_array_equal(lenient[1:], strict[1:])
    for name, share in (("foot_lift", 0.25), ("balance", 0.25), ("speed_limit", 1), ("scrape", 1)):
        column = task.safety_names.index(name)
        assert strict[0, column] < 0 and lenient[0, column] == pytest.approx(share * strict[0, column]), name


def test_a_push_ends_a_return_and_not_the_episode():
    trainer = make_ppo_trainer(ground="rough", randomize__push_seconds=0.04, randomize__push=0)
    trainer.ppo.begin_rollout(0)
    trainer.collector.length[:] = 20
    trainer.collector.step()
    pushed = trainer.task.pushed
    assert 0 < pushed.sum() < len(pushed) and trainer.ppo.rollout.ended[0][pushed].all()
    assert not trainer.ppo.rollout.ended[0].all() and (trainer.collector.time == 1).all()


def test_the_policy_is_blind():
    task = make_task(ground="rough", randomize__enabled=False)
    hold(task, 2)
    before = task.observe()
    task.terrain.heights[:] = np.random.default_rng(0).random(task.terrain.heights.shape)
    task.measure()
    assert torch.equal(task.observe().actor_obs, before.actor_obs)
    assert not torch.equal(task.observe().privileged, before.privileged)


def test_a_checkpoint_keeps_the_levels():
    trainer, other = make_ppo_trainer(ground="rough"), make_ppo_trainer(ground="rough")
    trainer.step()
    trainer.task.curriculum.levels[:] = np.linspace(0, 1, 8)
    checkpoint.restore(other, *checkpoint.contents(trainer))
    np.testing.assert_array_equal(other.task.curriculum.levels, np.linspace(0, 1, 8))


def test_only_a_legged_robot_has_rough_ground():
    with pytest.raises(InputError, match="legged robots"):
        settings_for("ant", ground="rough")
