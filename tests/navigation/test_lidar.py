"""Levelling scans, and matching them to a map."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.rooms import write_map
from tldr_robot import InputError, Pose, ScanLocaliser
from tldr_robot.navigation.lidar.scan import Leveller, placed
from tldr_robot.places.maps import read_map
from tldr_robot.places.source import PLANS, open_scene
from tldr_robot.robot.description import load_robot
from tldr_robot.robot.reading import Reading, Truth
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid
from tldr_robot.sim.lidar import SimulatedLidar

APARTMENT = PLANS / "apartment.yaml"


def scan_of(plan, pose):
    """What a perfect level lidar sees."""
    angles, metres = np.linspace(0, math.tau, 240, endpoint=False), np.arange(0, 15, 0.01)[:, None, None]
    points = metres * np.column_stack([np.cos(angles), np.sin(angles)])
    return points[plan.blocked(placed(points, Pose(*pose))).argmax(axis=0), np.arange(len(angles))]


@pytest.fixture(scope="module")
def plan():
    return read_map(APARTMENT)[0]


@pytest.mark.parametrize("kind", ["2d", "go2"])
def test_a_rocking_and_turning_robot_sees_a_straight_wall_and_neither_the_floor_nor_its_legs(kind):
    robot = load_robot("go2")
    lidar, leveller = SimulatedLidar(kind, robot, Scene([Solid("box", (0.1, 3, 1), (2.1, 0, 1))])), Leveller(robot)
    found, raw = [], 0
    for time in np.arange(0, 1, 0.02):
        pose = Pose(0.8 * time, 0.0, 1.5 * time - 0.7)
        turn = Rotation.from_euler("xyz", (0.06 * math.sin(9 * time), 0.08 * math.cos(7 * time), pose.heading))
        wxyz, none = turn.as_quat(scalar_first=True), np.zeros(12)
        truth = Truth(np.array([pose.x, 0, robot.standing_height]), wxyz, none, none, none, False, False)
        reading = replace(Reading(time, wxyz, none, none, robot.home_pose, none, none, none), truth=truth)
        leveller.follow(time, pose, reading)
        if scan := lidar.take(reading):
            rays, raw = leveller.level(scan, reading).seen_from(pose), raw + scan.returned.sum()
            found.append(rays.ends[rays.solid])
    off = abs(np.vstack(found)[:, 0] - 2)
    assert 300 < len(off) < raw and np.median(off) < 0.025 and off.max() < 0.15


@given(st.floats(0, math.tau), st.sampled_from([-1, 1]), st.sampled_from([(0, 0, 0), (7, 3.5, 2), (1, 4, -1)]))
def test_a_start_that_is_a_metre_and_thirty_degrees_wrong_is_forgiven(plan, way, side, pose):
    start = np.add(pose, (math.cos(way), math.sin(way), side * math.radians(30)))
    localiser = ScanLocaliser(APARTMENT, start)
    assert localiser.correct((5, 5, 1), scan_of(plan, pose)) == pytest.approx(pose, abs=0.03) and not localiser.lost


def test_it_knows_that_it_was_carried_off_and_then_finds_itself(plan):
    localiser, there = ScanLocaliser(APARTMENT), (1, 3.5, 2.0)
    localiser.correct((0, 0, 0), scan_of(plan, (0, 0, 0)))
    steps = [(localiser.correct((0, 0, 0), scan_of(plan, there)), localiser.lost) for _ in range(10)]
    assert steps[7] == (pytest.approx((0, 0, 0), abs=0.03), True)
    assert steps[9] == (pytest.approx(there, abs=0.03), False)


def test_on_the_wrong_map_it_stays_lost(tmp_path):
    localiser, hall = ScanLocaliser(APARTMENT), open_scene(write_map(tmp_path, np.full((140, 200), 254))).map
    for _ in range(10):
        localiser.correct((0, 0, 0), scan_of(hall, (3, 3, 0)))
    assert localiser.lost


def test_a_map_whose_origin_is_turned_is_matched_too(tmp_path):
    pixels = np.full((80, 120), 254)
    pixels[:30, :40] = 0
    file, pose = write_map(tmp_path, pixels, origin=[1, -2, 0.7]), (2, 1, 0.3)
    found = ScanLocaliser(file, (2.5, 1.5, 0)).correct((0, 0, 0), scan_of(read_map(file)[0], pose))
    assert found == pytest.approx(pose, abs=0.03)


def test_an_empty_scan_leaves_it_to_the_odometry_and_a_bad_one_is_refused():
    localiser = ScanLocaliser(APARTMENT, (1, 2, math.pi / 2))
    localiser.correct((7, 0, 0), [])
    assert localiser.correct((8, 0, 0), [(math.nan, 1), (math.inf, 0)]) == pytest.approx((1, 3, math.pi / 2))
    for odometry, points in [((0, 0), []), ((0, 0, math.nan), []), ((0, 0, 0), np.ones((5, 3))), ((0, 0, 0), "a")]:
        with pytest.raises(InputError):
            localiser.correct(odometry, points)


def test_it_follows_a_real_recording(shared, tmp_path):
    with np.load(shared / "lidar" / "intel.npz") as file:
        odometry, truth, ranges = (file[name][:200] for name in ("odometry", "reference", "ranges"))
        beams = np.column_stack([np.cos(file["angles"]), np.sin(file["angles"])])
    scans, pixels = [(beams * row[:, None])[row < 80] for row in ranges], np.full((1400, 1400), 254)
    for scan, pose in zip(scans[::2], truth[::2], strict=True):
        pixels[tuple(((placed(scan, Pose(*pose)) + 40) / 0.05).astype(int).T[::-1])] = 0
    localiser = ScanLocaliser(write_map(tmp_path, pixels[::-1], origin=[-40, -40, 0]), truth[0])
    errors = [
        math.dist(localiser.correct(*step[:2])[:2], step[2][:2]) for step in zip(odometry, scans, truth, strict=True)
    ]
    assert (np.percentile(errors[1::2], [50, 95, 100]) < (0.05, 0.15, 0.5)).all()
