"""The bytes that ROS gets, against reference vectors and against `rosbags`."""

import json
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.ros.samples import NOW, estimate, goal, plain, ros_name, step, store, transform, twist
from tldr_robot.dds.idl import decode, encode
from tldr_robot.hardware.scans import PointField
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.ros import messages as ros
from tldr_robot.ros.outgoing import Describer, description, occupancy_grid, plan

GRID = Occupancy(np.array([[0, 100, -1], [0, 0, 65]], np.int8), 0.25, (-1.0, -2.0, 0.5))


def as_ros_reads(message):
    return store().deserialize_cdr(encode(message), ros_name(type(message)))


def turn(q):
    return Rotation.from_quat([q.x, q.y, q.z, q.w])


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def test_the_vectors_decode_to_their_values_and_encode_to_their_bytes(shared):
    vectors = json.loads((shared / "ros2/vectors.json").read_text())
    for vector in vectors["messages"]:
        data, value = bytes.fromhex(vector["hex"]), vector["value"]
        if vector["topic"] == "ros_discovery_info":
            node = value["node_entities_info_seq"][0]
            own, reader, writer = (value["gid"], *node["reader_gid_seq"], *node["writer_gid_seq"])
            own, reader, writer = (bytes(gid["data"][:16]) for gid in (own, reader, writer))
            _, message = ros.node_announcement("tldr_robot", own, [reader], [writer], vector["distribution"])
        else:
            message = decode(getattr(ros, vector["type"].rpartition("/")[2]), data)
            assert f"RIHS01_{ros.HASHES[type(message)]}" == vectors["types"][vector["type"]]["hash"]
        if vector["topic"] == "/map":
            value["data"] = [cell % 256 for cell in value["data"]]
        assert plain(message) == value
        assert encode(message) == data or vector.get("note") == "big-endian"


def test_rosbags_agrees_on_the_bytes_the_values_and_the_hash_of_every_type(a1):
    messages = [
        *Describer(a1).describe(step(pose=(1, 2, 3), velocity=(0.1, 0.2, 0.3), battery=50), owns_map=True).values(),
        *(occupancy_grid(GRID, NOW), plan(np.array([[0, 0], [1, 0.5]]), NOW), plan(np.zeros((0, 2)), NOW)),
        *(goal(1, 2, 3), estimate(1, 2, 3), transform(1, 2, 3), twist(1, 2, 3)),
        ros.TwistStamped(goal(0, 0).header, twist(1, 2, 3)),
        ros.Empty(0),
        description(a1),
        ros.LaserScan(goal(0, 0).header, *range(7), [1, 2], []),
        ros.PointCloud2(goal(0, 0).header, 1, 1, [PointField("x", 0, 7, 1)], False, 4, 4, b"abcd", True),
    ]
    assert set(map(type, messages)) == set(ros.HASHES)
    for message in messages:
        name, theirs = ros_name(type(message)), as_ros_reads(message)
        np.testing.assert_equal(plain(theirs), plain(decode(type(message), encode(message))))
        assert bytes(store().serialize_cdr(theirs, name)) == encode(message)
        assert store().hash_rihs01(name) == f"RIHS01_{ros.HASHES[type(message)]}"


def test_the_frames_form_one_tree_that_puts_a_leaning_robot_at_its_pose(a1):
    lean, imu = (Rotation.from_euler("xyz", [0.2, -0.1, yaw]) for yaw in (0, 2.5))
    now = step(
        pose=(4, -1, 1.0),
        odometry=(1, 2, -0.5),
        velocity=(0.5, 0.1, 0.3),
        angular_velocity=(0.1, 0.2, 0.3),
        orientation=(-1.02 * np.roll(imu.as_quat(), 1)).tolist(),
        stamp=NOW + 0.25,
    )
    heard = {topic: as_ros_reads(m) for topic, m in Describer(a1).describe(now, owns_map=True).items()}
    links = {link.child_frame_id: link for link in heard["/tf"].transforms}
    parents = {child: link.header.frame_id for child, link in links.items()}
    assert parents == {"odom": "map", "base_link": "odom", "base_footprint": "base_link"}
    place, attitude = np.zeros(3), Rotation.identity()
    for child in ("odom", "base_link", "base_footprint"):
        link = links[child].transform
        place, attitude = place + attitude.apply(xyz(link.translation)), attitude * turn(link.rotation)
    np.testing.assert_allclose([*place, *attitude.as_euler("xyz")], [4, -1, 0, 0, 0, 1], atol=1e-9)

    odom = heard["/odom"]
    lowest = lean.apply(Kinematics(a1).positions(a1.home_pose))[:, 2].min() - 0.02
    np.testing.assert_allclose(xyz(odom.pose.pose.position), [1, 2, -lowest])
    np.testing.assert_allclose(turn(odom.pose.pose.orientation).as_euler("xyz"), [0.2, -0.1, -0.5])
    np.testing.assert_allclose(lean.apply(xyz(odom.twist.twist.linear)), [0.5, 0.1, 0], atol=1e-9)
    assert (odom.header.frame_id, odom.child_frame_id) == ("odom", "base_link")
    assert (odom.header.stamp.sec, odom.header.stamp.nanosec) == (NOW, pytest.approx(250e6, abs=1e3))
    assert turn(heard["/imu"].orientation).approx_equal(imu)
    assert xyz(heard["/imu"].linear_acceleration).tolist() == [0, 0, 9.81]
    assert heard["/joint_states"].name == a1.joint_names


def test_a_localiser_is_left_to_publish_map_to_odom(a1):
    links = Describer(a1).describe(step(), owns_map=False)["/tf"].transforms
    assert [link.child_frame_id for link in links] == ["base_link", "base_footprint"]


def test_the_map_keeps_its_rows_and_its_unknown_cells():
    grid = as_ros_reads(occupancy_grid(GRID, NOW))
    assert (grid.info.width, grid.info.height, grid.data.tolist()) == (3, 2, [0, 100, -1, 0, 0, 65])
    assert turn(grid.info.origin.orientation).as_rotvec()[2] == pytest.approx(0.5)


def test_the_plan_faces_along_the_route():
    poses = as_ros_reads(plan(np.array([[0, 0], [1, 0], [1, 2]]), NOW)).poses
    assert [turn(p.pose.orientation).as_rotvec()[2] for p in poses] == pytest.approx([0, math.pi / 2, math.pi / 2])
    assert len(as_ros_reads(plan(np.array([[1.0, 2.0]]), NOW)).poses) == 1
