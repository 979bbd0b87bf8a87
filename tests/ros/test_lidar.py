"""Real lidars' messages, written by an independent codec, and their readers on loopback."""

import math
import time
from contextlib import closing, suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.loopback import NETWORK, eventually
from tests.ros.samples import header, store
from tldr_robot.dds.idl import encode
from tldr_robot.dds.participant import Participant
from tldr_robot.emulator.body import Body
from tldr_robot.emulator.lidar import ScanPublisher
from tldr_robot.hardware.go2.lidar import Go2Lidar
from tldr_robot.hardware.go2.topics import CLOUDS
from tldr_robot.hardware.scans import LaserScan, PointCloud2, go2_cloud, read_scan
from tldr_robot.navigation.lidar.scan import GO2_L2, Mount
from tldr_robot.navigation.pose import Pose
from tldr_robot.robot.description import load_robot
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid
from tldr_robot.ros import messages as ros
from tldr_robot.ros.lidar import RosLidar
from tldr_robot.ros.outgoing import laser_scan, scanner
from tldr_robot.sim.lidar import SimulatedLidar

LIVOX = np.dtype({"names": ["x", "y", "z", "timestamp"], "formats": ["f4"] * 3 + ["f8"], "offsets": [0, 4, 8, 18]})


def cloud(points, order="<"):
    """A Mid-360's, whose times are absolute nanoseconds and are not aligned."""
    rows, types = np.zeros(len(points), LIVOX.newbyteorder(order)), store().types
    rows["x"], rows["y"], rows["z"] = np.reshape(points, (-1, 3)).T
    rows["timestamp"] = 1.7e18 + np.linspace(0, 1e8, len(points))
    fields = [
        types["sensor_msgs/msg/PointField"](n, at, 7 + (n == "timestamp"), 1) for n, (_, at) in LIVOX.fields.items()
    ]
    head = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "/livox_frame")
    layout = (head, 1, len(rows), fields, order == ">", 26, rows.nbytes, np.frombuffer(rows.tobytes(), np.uint8), True)
    name = "sensor_msgs/msg/PointCloud2"
    return bytes(store().serialize_cdr(types[name](*layout), name))


def laser(ranges):
    return encode(LaserScan(header("laser"), 0, 0, math.pi / 2, 0.01, 0.1, 0.1, 12, ranges, []))


@pytest.mark.parametrize("order", "<>")
def test_a_cloud_gives_its_finite_points_and_their_ages(order):
    frame, scan = read_scan(PointCloud2, cloud([(1, 2, 3), (math.nan, 0, 0), (4, 5, 6)], order))
    assert (frame, scan.points.tolist()) == ("livox_frame", [[1, 2, 3], [4, 5, 6]])
    assert scan.ages == pytest.approx([0.1, 0], abs=1e-5)
    assert len(read_scan(PointCloud2, cloud([], order))[1].points) == 0
    assert len(read_scan(PointCloud2, cloud(np.ones((20_000, 3))))[1].points) == 3000


def test_each_way_of_giving_no_range_is_understood():
    scan = read_scan(LaserScan, laser([2, math.inf, -math.inf, math.nan, 0, 0.05, 13]))[1]
    assert scan.points.round(3).tolist() == [[2, 0, 0], [0, 5, 0], [-0.1, 0, 0], [-5, 0, 0]]
    assert scan.returned.tolist() == [True, False, True, False] and scan.ages == pytest.approx([0.06, 0.05, 0.04, 0])


@given(st.booleans(), st.integers(4, 200), st.binary(max_size=4), st.integers(0, 200))
def test_damaged_bytes_are_refused_or_give_finite_rays(flat, at, junk, cut):
    data = laser([1, 2, 3]) if flat else cloud(np.ones((3, 3)))
    for damaged in (data[:at] + junk + data[at + len(junk) :], data[:cut]):
        with suppress(ValueError):
            scan = read_scan(LaserScan if flat else PointCloud2, damaged)[1]
            assert np.isfinite(scan.points).all() and ((scan.ages >= 0) & (scan.ages < 1)).all()


def link(parent, child, x, z, rotation=(0, 0, 0, 1)):
    transform = ros.Transform(ros.Vector3(x, 0, z), ros.Quaternion(*rotation))
    return encode(ros.TFMessage([ros.TransformStamped(header(parent), child, transform)]))


def test_a_ros_lidar_is_found_and_waits_for_its_mount_from_several_writers(a1):
    with closing(Participant(NETWORK)) as peer, closing(RosLidar(NETWORK, a1)) as lidar:
        scans = peer.writer(ros.channel("/front", LaserScan, reliable=False))
        eventually(lambda: scans.write(laser([1, 2])) or lidar.take(None) or "--lidar-mount" in lidar.silence())
        peer.writer(ros.STATIC_TRANSFORMS).write(link("base_link", "plate", 0.1, 0.05))
        peer.writer(ros.STATIC_TRANSFORMS).write(link("plate", "laser", 0.05, 0.05, (1, 0, 0, 0)))
        scan = eventually(lambda: scans.write(laser([1, 2])) or lidar.take(None))
    assert scan.mount == pytest.approx(Mount(0.15, 0, 0.1, roll=math.pi).matrix)


def test_of_several_clouds_it_reads_only_the_one_that_is_named(a1):
    with closing(Participant(NETWORK)) as peer:
        writers = [peer.writer(ros.channel(topic, PointCloud2)) for topic in ("/a", "/b")]
        with closing(RosLidar(NETWORK, a1)) as unsure, closing(RosLidar(NETWORK, a1, "b", Mount(0, 0, 0))) as sure:
            eventually(lambda: unsure.take(None) or "from /a, /b" in unsure.silence())
            scan = eventually(lambda: [w.write(cloud([(i, 0, 0)])) for i, w in enumerate(writers)] and sure.take(None))
    assert scan.points.tolist() == [[1, 0, 0]]


def test_the_emulated_go2_shows_its_walls_in_its_own_cloud():
    robot, scene = load_robot("go2"), Scene([Solid("box", (3, 0.1, 1), (5, 2.6, 1))])
    body = Body(robot, "standing", scene, Pose(5, 1, math.pi / 2))
    with closing(Participant(NETWORK)) as peer, closing(Go2Lidar(NETWORK)) as lidar:
        clouds = ScanPublisher(body, SimulatedLidar("go2", robot, scene), peer.writer(CLOUDS), go2_cloud)
        scan = eventually(lambda: clouds.step() or time.sleep(0.01) or lidar.take(None))
    points = scan.points @ scan.mount[:3, :3].T + scan.mount[:3, 3]
    wall = points[(points[:, 2] > -0.1) & (points[:, 0] > 0.5)]
    assert len(wall) > 20 and np.median(wall[:, 0]) == pytest.approx(1.5, abs=0.05) and 0.05 < scan.ages.max() < 0.07


def test_an_emulated_a1_shows_its_walls_on_a_ros_scan(a1):
    scene = Scene([Solid("box", (3, 0.1, 1), (5, 2.6, 1))])
    body, simulated = Body(a1, "standing", scene, Pose(5, 1, 0)), SimulatedLidar("2d", a1, scene)
    with closing(Participant(NETWORK)) as peer, closing(RosLidar(NETWORK, a1)) as lidar:
        scans = ScanPublisher(body, simulated, scanner(peer, simulated.mount), laser_scan)
        scan = eventually(lambda: scans.step() or time.sleep(0.01) or lidar.take(None))
    assert scan.mount == pytest.approx(simulated.mount) and not scan.returned.all()
    assert np.percentile(scan.points[scan.returned, 1], [25, 75]) == pytest.approx(1.5, abs=0.05)


def test_the_newer_go2_lidar_points_down_and_forward_too():
    assert GO2_L2.matrix[:3, 2] == pytest.approx([math.sin(math.radians(15)), 0, -math.cos(math.radians(15))])
