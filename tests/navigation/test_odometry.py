"""The gait here is scripted, so that the filter is also tested on one that no policy made."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.engines import ENGINES
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation.protocol import CALIBRATION_NOISE, ODOMETRY_NOISE
from tldr_robot.navigation.contact import FootLoads
from tldr_robot.navigation.odometry import Odometry
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.runtime.backend import Command
from tldr_robot.sim.backends.disturbance import Disturbance, Sensors
from tldr_robot.sim.backends.registry import open_simulator


def trot(seconds):
    """Joint targets that move diagonal pairs of the A1's feet round a loop, about three times a second."""
    phase, size = 2 * np.pi * 2.9 * seconds + np.pi * np.array([0, 1, 1, 0]), min(seconds, 1)
    x, z = -0.04 - 0.06 * size * np.cos(phase), -0.26 + 0.09 * size * np.maximum(np.sin(phase), 0)
    bend = np.arccos(np.hypot(x, z) / 0.4)
    return np.stack([0 * x, np.arctan2(-x, -z) + bend, -2 * bend], axis=1).ravel()


@pytest.fixture(scope="module", params=ENGINES)
def walk(request, tmp_path_factory):
    """Exact readings of seven seconds of trotting."""
    simulator = open_simulator(request.param, Bundle.open(make_bundle(tmp_path_factory.mktemp("bundle"))))
    readings = [simulator.read()]
    for step in range(350):
        simulator.send(Command(trot(step / 50), np.full(12, 80.0), np.full(12, 1.5)))
        readings.append(simulator.read())
    simulator.close()
    return readings


def error(robot, readings):
    """The final miss, as a share of the distance covered."""
    odometry = Odometry(robot)
    poses = [odometry.update(reading) for reading in readings]
    moved = (readings[-1].truth.position - readings[0].truth.position)[:2]
    assert np.hypot(*moved) > 2
    return math.dist(poses[-1][:2], moved) / np.hypot(*moved)


@pytest.mark.parametrize("dead_foot", [None, 0, 3])
def test_error_is_under_five_percent_with_every_sensor_fault(a1, walk, dead_foot):
    sensors = Sensors(Disturbance(dead_foot=dead_foot, **ODOMETRY_NOISE, **CALIBRATION_NOISE), 12, 4)
    assert error(a1, [sensors.spoil(reading) for reading in walk]) < 0.05


def test_an_accelerometer_that_misses_each_stamp_does_not_run_away_with_the_estimate(a1, walk):
    assert error(a1, [replace(r, acceleration=r.acceleration - (2, 0, 0)) for r in walk]) < 0.25


def test_offsets_of_the_foot_sensors_change_nothing(a1, walk):
    shifted = [replace(r, foot_force=r.foot_force + np.array([400, -250, 0, 60])) for r in walk]
    assert error(a1, shifted) == pytest.approx(error(a1, walk), abs=1e-6)


def test_a_sensor_may_die_on_the_way(a1, walk):
    dying = [replace(r, foot_force=r.foot_force * (1, r.time < 2, 1, 1)) for r in walk]
    assert error(a1, dying) < 0.05


def test_lost_repeated_and_broken_readings_are_ridden_out(a1, walk):
    readings = []
    for i, reading in enumerate(walk):
        if i % 41 == 20:
            readings.append(replace(reading, acceleration=np.full(3, np.nan)))
        elif i % 37 != 20:
            readings += [reading, walk[max(i - 1, 0)], reading]
    assert error(a1, readings) < 0.05


def test_a_standing_robot_stays_put_despite_a_biased_imu(a1, walk):
    sensors, odometry = Sensors(Disturbance(**ODOMETRY_NOISE, **CALIBRATION_NOISE), 12, 4), Odometry(a1)
    poses = [odometry.update(sensors.spoil(replace(walk[0], time=step / 50))) for step in range(500)]
    assert math.dist(poses[-1][:2], poses[0][:2]) < 0.05


def test_a_round_foot_carries_the_robot_as_it_rolls(a1, walk):
    """The thighs turn by θ with the trunk level: it moves by the legs' sweep, and by r·θ more."""
    odometry, kinematics, turn = Odometry(a1), Kinematics(a1), np.tile([0, 0.4, 0], 4)
    level = replace(walk[0], orientation=np.array([1.0, 0, 0, 0]), acceleration=np.array([0, 0, 9.81]))
    for step in range(200):
        angles = a1.home_pose + turn * (1 - np.cos(np.pi * min(step / 150, 1))) / 2
        pose = odometry.update(replace(level, time=step / 50, joint_position=angles))
    sweep = kinematics.positions(a1.home_pose)[0, 0] - kinematics.positions(angles)[0, 0]
    assert pose.x == pytest.approx(sweep + 0.02 * 0.4, abs=0.001)


def test_without_a_live_sensor_the_load_comes_from_the_torques(a1):
    jacobian, share = Kinematics(a1).feet(a1.home_pose).jacobian, a1.mass * 9.81 / 4
    torque = -np.array([2, 0, 0.5, 1.5]) * share @ jacobian[:, 2]
    load = FootLoads(a1).update(np.full(4, 123.0), torque, jacobian, np.array([0, 0, 1]), 0.02)
    np.testing.assert_allclose(load, [2, 0, 0.5, 1.5], atol=0.01)
