"""The bridge with its node's process, and a peer on loopback."""

import json
import os
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest

from tests.loopback import NETWORK, eventually
from tests.ros.samples import estimate, goal, header, twist
from tldr_robot.dds import network
from tldr_robot.dds.idl import decode, encode, message_type
from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Channel, Participant
from tldr_robot.errors import InputError, RunError
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.robot.reading import Reading
from tldr_robot.ros import messages as ros
from tldr_robot.ros.bridge import RosBridge, ros_network
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.trip import Result
from tldr_robot.runtime.watch import Inbox, Snapshot, State

ZEROS = np.zeros(12)
READING = Reading(0, np.eye(4)[0], np.zeros(3), np.zeros(3), np.tile([0, 0.9, -1.8], 4), ZEROS, ZEROS, np.zeros(4))
STANDING = Snapshot(0, State.READY, READING, Command(ZEROS, ZEROS, ZEROS), pose=(3, 4, 0), odometry=(1, 2, 0))
CELLS = np.random.default_rng(0).choice(np.array([0, 100, -1], np.int8), (300, 400))


class Calls(Inbox):
    def __init__(self):
        super().__init__()
        self.calls = []
        for method in ("go_to", "drive", "set_pose", "cancel"):
            setattr(self, method, self._noting(method, getattr(self, method)))

    def _noting(self, name, method):
        return lambda *values, **more: (method(*values, **more), self.calls.append((name, *values[:3])))


class Ends:
    def __init__(self, bridge, inbox, peer):
        self.bridge, self.inbox, self.peer = bridge, inbox, peer

    def until(self, condition, **fields):
        return eventually(
            lambda: self.bridge.observe(replace(STANDING, clock=time.monotonic(), **fields)) or condition()
        )

    def heard(self, topic, **fields):
        usual = (ros.OUTGOING | ros.OUTGOING_WITH_PLACE)[topic.removeprefix("/tldr_robot")]
        channel = usual._replace(topic=f"rt{topic}")
        with closing(self.peer.reader(channel)) as reader:
            return decode(channel.kind, self.until(reader.take, **fields)[0])


@pytest.fixture(scope="module")
def ends(a1):
    inbox, grid = Calls(), Occupancy(CELLS, 0.5, (0, 0, 0))
    with closing(RosBridge(a1, inbox, NETWORK, True, grid)) as bridge, closing(Participant(NETWORK)) as peer:
        yield Ends(bridge, inbox, peer)


def test_each_step_is_published_with_the_wall_clock(ends):
    odom = ends.heard("/odom")
    assert (odom.pose.pose.position.x, odom.pose.pose.position.y) == (1, 2)
    assert abs(odom.header.stamp.sec - time.time()) < 30
    assert ends.heard("/joint_states").position == READING.joint_position.tolist()
    assert ends.heard("/imu").header.frame_id == ends.heard("/tf").transforms[0].child_frame_id == "base_link"


def test_a_late_reader_gets_the_whole_map_and_the_plan(ends):
    assert bytes(ends.heard("/map").data) == CELLS.tobytes()
    poses = ends.heard("/plan", route=np.linspace((0, 0), (30, 40), 2000)).poses
    assert (len(poses), poses[-1].pose.position.x, poses[-1].pose.position.y) == (500, 30, 40)


def test_it_tells_each_result_the_battery_and_what_the_robot_looks_like(ends):
    with closing(ends.peer.reader(ros.OUTGOING[ros.STATUS])) as reader:
        told, result = [], Result(False, "é" * 999, Pose(3, 4, 0), 2.5, Goal(1, 2), "é" * 999)
        ends.until(lambda: True, results=(result,) * 50)
        ends.until(lambda: told.extend(reader.take(10)) or b"reason" in b"".join(told))
    results = [json.loads(decode(ros.String, data).data)["result"] for data in told]
    assert {"reached": False, "goal": [1, 2, None], "seconds": 2.5}.items() <= next(filter(None, results)).items()
    assert ends.heard("/battery_state", reading=replace(READING, battery=25)).percentage == 0.25
    with closing(ends.peer.reader(ros.DESCRIPTION)) as reader:
        urdf = ElementTree.fromstring(decode(ros.String, ends.until(reader.take)[0]).data)
    roots = {link.get("name") for link in urdf.iter("link")} - {child.get("link") for child in urdf.iter("child")}
    assert roots == {"base_link"}


def test_it_announces_a_node_with_all_its_readers_and_writers(ends):
    channel, _ = ros.node_announcement("", b"", [], [], os.environ.get("ROS_DISTRO", ""))
    ends.heard("/map")
    with closing(ends.peer.reader(channel)) as reader:

        def announced():
            nodes = [node for data in reader.take() for node in decode(channel.kind, data).node_entities_info_seq]
            return [(node.node_name, len(node.reader_gid_seq), len(node.writer_gid_seq)) for node in nodes]

        eventually(lambda: announced() == [("tldr_robot", 8, 12)])


@pytest.mark.parametrize("topic", ["/map", "/plan"])
def test_the_usual_names_are_left_to_a_node_that_has_them(ends, topic):
    ends.heard(topic, route=np.eye(2))
    with closing(ends.peer.writer(ros.OUTGOING_WITH_PLACE[topic])):
        eventually(lambda: f"rt{topic}" not in dict(ends.peer.published()))
        assert ends.heard(f"/tldr_robot{topic}", route=np.eye(2)).header.frame_id == "map"


def test_velocities_are_read_in_one_type_at_a_time(ends):
    for kinds in (ros.VELOCITIES, ros.VELOCITIES[::-1]):
        with closing(ends.peer.writer(kinds[0])) as first:
            eventually(lambda: first.matched)
            with closing(ends.peer.writer(kinds[1])) as second:
                time.sleep(0.3)
                assert (first.matched, second.matched) == (1, 0)


def test_with_nav2_running_a_goal_is_left_to_it(ends):
    status = Channel("rt/navigate_to_pose/_action/status", message_type("action_msgs/GoalStatusArray", unused=bool))
    with ExitStack() as stack:
        goals, velocities = (
            stack.enter_context(closing(ends.peer.writer(ros.channel(topic, kind))))
            for topic, kind in [("/goal_pose", ros.PoseStamped), ("/cmd_vel", ros.Twist)]
        )

        def drive(speed):
            ends.until(lambda: ("drive", speed, 0, 0) in ends.inbox.calls or velocities.write(encode(twist(speed))))

        with closing(ends.peer.writer(status)):
            eventually(lambda: goals.matched)
            for speed in (0.1, 0.2, 0.3):
                drive(speed)
                goals.write(encode(goal(speed, 9)))
            drive(0.4)
            assert not [call for call in ends.inbox.calls if call[0] == "go_to" and call[2] == 9]
        ends.until(lambda: ("go_to", 0, 9, 0) in ends.inbox.calls or goals.write(encode(goal(0, 9))))


@pytest.mark.parametrize(
    ("topic", "message", "qos", "call"),
    [
        ("/goal_pose", goal(1, 2), {}, ("go_to", 1, 2, 0)),
        ("/initialpose", estimate(3, 4), {}, ("set_pose", 3, 4, 0)),
        ("/amcl_pose", estimate(5, 6), {"latched": True}, ("set_pose", 5, 6, 0)),
        ("/amcl_pose", estimate(7, 8), {}, ("set_pose", 7, 8, 0)),
        ("/cmd_vel", twist(0.5), {}, ("drive", 0.5, 0, 0)),
        ("/cmd_vel", ros.TwistStamped(header(""), twist(0, 0, 1)), {"reliable": False}, ("drive", 0, 0, 1)),
        ("/cmd_vel", twist(0), {}, ("cancel",)),
        ("/tldr_robot/cancel", ros.Empty(0), {}, ("cancel",)),
    ],
)
def test_each_topic_reaches_the_inbox(ends, topic, message, qos, call):
    ends.inbox.calls.clear()
    with closing(ends.peer.writer(ros.channel(topic, type(message), **qos))) as writer:
        ends.until(lambda: call in ends.inbox.calls or writer.write(encode(message)))


def test_a_velocity_that_has_waited_is_dropped(ends):
    with closing(ends.peer.writer(ros.channel("/cmd_vel", ros.Twist))) as writer:
        ends.until(lambda: ("drive", 8, 0, 0) in ends.inbox.calls or writer.write(encode(twist(8))))
        writer.write(encode(twist(9)))
        time.sleep(1)
        ends.bridge.observe(STANDING)
    assert ("drive", 9, 0, 0) not in ends.inbox.calls


def test_a_node_that_hangs_holds_nothing_up_and_one_that_dies_is_reported(a1):
    others = set(psutil.Process().children())
    with closing(RosBridge(a1, Inbox(), NETWORK._replace(domain=NETWORK.domain + 1))) as bridge:
        (node,) = set(psutil.Process().children()) - others
        node.suspend()
        for _ in range(1000):  # This is far more than any pipe would hold.
            bridge.observe(STANDING)
        node.kill()
        with pytest.raises(RunError, match="node's process has ended"):
            eventually(lambda: bridge.observe(STANDING))


def test_the_default_is_loopback_and_never_domain_0(monkeypatch):
    monkeypatch.setattr(network, "interfaces", lambda: ["lo", "madeup0"])
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    assert ros_network() == ros_network(interface="localhost") == Network(1, "lo")
    assert ros_network(interface="madeup0") == Network(0, "madeup0")
    assert ros_network(interface="madeup0", robot="madeup0") == Network(1, "madeup0")
    monkeypatch.setenv("ROS_DOMAIN_ID", "42")
    assert (ros_network(), ros_network(7)) == (Network(42), Network(7))
    monkeypatch.setenv("ROS_DOMAIN_ID", "many")
    with pytest.raises(InputError, match="ROS_DOMAIN_ID must be"):
        ros_network()
