"""What all the simulators must do alike, checked against mechanics."""

import sys

import numpy as np
import pytest

from tests.bundles import exact_reading, make_bundle
from tests.engines import ENGINES, OTHER_ENGINES
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, RunError
from tldr_robot.robot.description import load_robot
from tldr_robot.robot.frames import heading, rotation_matrix, tilt
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.runtime.backend import Command
from tldr_robot.sim.backends.disturbance import Disturbance, Sensors
from tldr_robot.sim.backends.registry import open_simulator


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return Bundle.open(make_bundle(tmp_path_factory.mktemp("bundle")))


@pytest.fixture(scope="module", params=ENGINES)
def simulator(request, bundle):
    simulator = open_simulator(request.param, bundle)
    yield simulator
    simulator.close()


def drive(simulator, steps, offset=0.0, kp=80.0, kd=3.0):
    readings = []
    for _ in range(steps):
        simulator.send(Command(simulator.robot.home_pose + offset, np.full(12, kp), np.full(12, kd)))
        readings.append(simulator.read())
    return readings


@pytest.mark.parametrize("payload", [0, 3])
def test_a_standing_robot_senses_its_weight(simulator, a1, payload):
    simulator.reset(Disturbance(payload=payload))
    reading = drive(simulator, 50)[-1]
    truth = reading.truth
    assert reading.time == pytest.approx(1)
    assert reading.foot_force.sum() == pytest.approx(9.81 * (a1.mass + payload), rel=0.02)
    np.testing.assert_allclose(rotation_matrix(reading.orientation) @ reading.acceleration, (0, 0, 9.81), atol=0.2)
    feet = truth.position + Kinematics(a1).positions(reading.joint_position) @ rotation_matrix(truth.orientation).T
    np.testing.assert_allclose(feet[:, 2], 0.015, atol=0.008)
    assert not (truth.trunk_on_floor or truth.leg_on_floor)


@pytest.mark.parametrize(("kp", "strength"), [(40, 1), (80, 1), (80, 0.6)])
def test_torque_follows_the_commands_gain_and_the_motors_strength(simulator, a1, kp, strength):
    simulator.reset(Disturbance(motor_strength=strength))
    reading = drive(simulator, 40, kp=kp)[-1]
    expected = strength * (kp * (a1.home_pose - reading.joint_position) - 3 * reading.joint_velocity)
    assert np.abs(expected).max() > 3
    np.testing.assert_allclose(reading.joint_torque, expected, atol=0.1)


def test_torque_is_limited(simulator):
    simulator.reset(Disturbance(motor_strength=0.5))
    reading = drive(simulator, 1, offset=np.tile([0, 0, 5], 4), kd=0)[-1]
    np.testing.assert_allclose(reading.joint_torque[2::3], 0.5 * 33.5)


def test_with_no_stiffness_the_robot_sinks_to_the_floor(simulator):
    simulator.reset()
    truths = [reading.truth for reading in drive(simulator, 50, kp=0, kd=0.5)]
    assert truths[-1].position[2] < 0.15
    assert any(truth.leg_on_floor or truth.trunk_on_floor for truth in truths)


def test_a_robot_thrown_on_its_side_has_its_trunk_on_the_floor(simulator):
    simulator.reset(Disturbance(friction=2))
    simulator.push(np.array([0, 3.0]))
    truths = [reading.truth for reading in drive(simulator, 50)]
    assert any(truth.trunk_on_floor and tilt(truth.orientation) > 1 for truth in truths)


def test_a_pushed_robot_slides_as_far_as_friction_allows(simulator):
    simulator.reset(Disturbance(friction=0.1))
    start = simulator.read().truth.position
    simulator.push(np.array([1.0, 0]))
    slid = drive(simulator, 70)[-1].truth.position - start
    assert slid[0] == pytest.approx(1 / (2 * 0.1 * 9.81), rel=0.15)


def test_the_imu_agrees_with_the_motion_and_power_with_the_energy_gained(simulator, a1):
    simulator.reset()
    start, readings = simulator.read(), []
    for step in range(1, 41):
        ramp = (1 - np.cos(np.pi * step / 40)) / 2
        readings += drive(
            simulator,
            1,
            ramp * (np.tile([0, -0.25, 0.5], 4) + np.repeat([1, 1, -1, -1], 3) * np.tile([0.15, 0, 0], 4)),
        )
    turned = sum((rotation_matrix(r.orientation) @ r.angular_velocity)[2] for r in readings) / 50
    assert abs(turned) > 0.05
    assert turned == pytest.approx(heading(readings[-1].orientation) - heading(start.orientation), rel=0.2)
    lifted = 9.81 * a1.mass * (readings[-1].truth.position[2] - start.truth.position[2])
    assert 0.6 * lifted < sum(r.truth.power for r in readings) / 50 < 2 * lifted


def test_a_command_waits_for_its_delay(simulator):
    def calf_angles(delay, offset):
        simulator.reset(Disturbance(delay=delay))
        return np.array([r.joint_position[2] for r in drive(simulator, 3, np.tile([0, 0, offset], 4))])

    still = calf_angles(0, 0)
    at_once, late, later = (calf_angles(delay, -0.3) - still for delay in (0, 0.01, 0.024))
    assert at_once[0] < late[0] < later[0] == 0
    assert late[1] < later[1] < 0


def test_an_episode_does_not_depend_on_the_one_before(simulator):
    def final(disturbance):
        simulator.reset(disturbance)
        reading = drive(simulator, 15, 0.1, kp=30, kd=0.75)[-1]
        return [*reading.truth.position, *reading.angular_velocity]

    world = Disturbance(seed=3, gyro_noise=0.1, push=0.5, push_interval=0.1)
    first = final(world)
    assert final(Disturbance(payload=3, friction=0.4, delay=0.03, motor_strength=0.8)) != first
    assert final(world) == first
    assert final(world.model_copy(update={"seed": 4})) != first


def test_a_command_that_is_not_finite_is_refused(simulator):
    with pytest.raises(RunError, match="not finite"):
        drive(simulator, 1, np.nan)


def test_pushes_come_at_their_interval(bundle):
    simulator, pushes = open_simulator("sim", bundle), {}
    simulator.push = lambda velocity: pushes.update({simulator.read().time: np.linalg.norm(velocity)})
    simulator.reset(Disturbance(push=0.5, least_push=0.3))
    drive(simulator, 450)
    assert list(pushes) == [4, 8] and 0.3 <= min(pushes.values()) <= max(pushes.values()) <= 0.5


def test_sensors_have_the_stated_faults_and_truth_has_none(bundle):
    exact = exact_reading(bundle.robot)
    faults = Disturbance(gyro_noise=0.1, joint_velocity_noise=0.5, foot_force_offset=30, dead_foot=1, tilt_bias=0.01)
    sensors = Sensors(faults, 12, 4)
    readings = [sensors.spoil(exact) for _ in range(500)]
    assert np.std([r.angular_velocity for r in readings]) == pytest.approx(0.1, rel=0.1)
    assert np.std([r.joint_velocity for r in readings]) == pytest.approx(0.5, rel=0.1)
    (forces,) = {tuple(r.foot_force) for r in readings}
    assert forces[1] == 0 and len(set(forces)) == 4 and np.abs(forces).max() <= 30
    assert 0 < tilt(readings[0].orientation) < 0.015
    assert not readings[-1].truth.joint_velocity.any()


@pytest.mark.parametrize("name", ["go1", "go2"])
@pytest.mark.parametrize("backend", OTHER_ENGINES)
def test_a_robot_without_armature_stands_without_ringing(tmp_path, name, backend):
    robot, ones = load_robot(name), np.ones(12)
    simulator = open_simulator(backend, Bundle.open(make_bundle(tmp_path, robot=robot)))
    for _ in range(75):
        simulator.send(Command(robot.home_pose, robot.control.stand_kp * ones, robot.control.stand_kd * ones))
    reading = simulator.read()
    simulator.close()
    assert reading.foot_force.sum() == pytest.approx(9.81 * robot.mass, rel=0.05)
    assert np.abs(reading.joint_velocity).max() < 0.2 and not reading.truth.leg_on_floor


def test_what_cannot_be_simulated_is_explained(bundle, monkeypatch):
    with pytest.raises(InputError, match="Did you mean 'pybullet'"):
        open_simulator("pybulet", bundle)
    with pytest.raises(InputError, match="needs --backend sim"):
        open_simulator("pybullet", bundle, "menagerie")
    monkeypatch.setitem(sys.modules, "pybullet", None)
    with pytest.raises(InputError, match=r"pip install 'pybullet>="):
        open_simulator("pybullet", bundle)
