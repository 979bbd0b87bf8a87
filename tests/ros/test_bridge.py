"""The bridge with its node's process, and a peer on loopback."""

import os
import signal
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tests.loopback import NETWORK, eventually
from tests.ros.samples import estimate, goal, header, twist
from tldr_robot.dds import network
from tldr_robot.dds.idl import decode, encode
from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Participant
from tldr_robot.errors import InputError, RunError
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.ros import messages as ros
from tldr_robot.ros.bridge import RosBridge, ros_network
from tldr_robot.runtime.backend import Command, Reading
from tldr_robot.runtime.watch import Inbox, Snapshot, State

ZEROS = np.zeros(12)
READING = Reading(0, np.eye(4)[0], np.zeros(3), np.zeros(3), np.tile([0, 0.9, -1.8], 4), ZEROS, ZEROS, np.zeros(4))
STANDING = Snapshot(0, State.READY, READING, Command(ZEROS, ZEROS, ZEROS), pose=(3, 4, 0), odometry=(1, 2, 0))
CELLS = np.random.default_rng(0).choice(np.array([0, 100, -1], np.int8), (300, 400))


class Calls(Inbox):
    def __init__(self):
        super().__init__()
        self.calls = []
        for method in ("go_to", "drive", "set_pose"):
            setattr(self, method, self._noting(method, getattr(self, method)))

    def _noting(self, name, method):
        return lambda *values, **more: (method(*values, **more), self.calls.append((name, *values)))


class Ends:
    def __init__(self, bridge, inbox, peer):
        self.bridge, self.inbox, self.peer = bridge, inbox, peer

    def until(self, condition, **fields):
        return eventually(
            lambda: self.bridge.observe(replace(STANDING, clock=time.monotonic(), **fields)) or condition()
        )

    def heard(self, topic, **fields):
        channel = (ros.OUTGOING | ros.OUTGOING_WITH_PLACE)[topic]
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


def test_it_announces_a_node_with_all_its_readers_and_writers(ends):
    channel, _ = ros.node_announcement("", b"", [], [], os.environ.get("ROS_DISTRO", ""))
    (node,) = decode(channel.kind, eventually(ends.peer.reader(channel).take)[0]).node_entities_info_seq
    assert (node.node_name, len(node.reader_gid_seq), len(node.writer_gid_seq)) == ("tldr_robot", 8, 6)


@pytest.mark.parametrize(
    ("topic", "message", "qos", "call"),
    [
        ("/goal_pose", goal(1, 2), {}, ("go_to", 1, 2, 0)),
        ("/initialpose", estimate(3, 4), {}, ("set_pose", 3, 4, 0)),
        ("/amcl_pose", estimate(5, 6), {"latched": True}, ("set_pose", 5, 6, 0)),
        ("/amcl_pose", estimate(7, 8), {}, ("set_pose", 7, 8, 0)),
        ("/cmd_vel", twist(0.5), {}, ("drive", 0.5, 0, 0)),
        ("/cmd_vel", ros.TwistStamped(header(""), twist(0, 0, 1)), {"reliable": False}, ("drive", 0, 0, 1)),
    ],
)
def test_each_topic_reaches_the_inbox(ends, topic, message, qos, call):
    with closing(ends.peer.writer(ros.channel(topic, type(message), **qos))) as writer:
        ends.until(lambda: call in ends.inbox.calls or writer.write(encode(message)))


def test_a_velocity_that_has_waited_is_dropped(ends, monkeypatch):
    monkeypatch.setattr(
        ends.bridge._requests, "newest", lambda: (1, [("drive", (-1, time.monotonic() - 1, (9, 0, 0)))])
    )
    ends.bridge.observe(STANDING)
    assert ("drive", 9, 0, 0) not in ends.inbox.calls


def test_a_node_that_hangs_holds_nothing_up_and_one_that_dies_is_reported(a1):
    with closing(RosBridge(a1, Inbox(), NETWORK._replace(domain=NETWORK.domain + 1))) as bridge:
        bridge._process.send_signal(signal.SIGSTOP)
        for _ in range(1000):  # This is far more than any pipe would hold.
            bridge.observe(STANDING)
        bridge._process.kill()
        bridge._process.wait()
        with pytest.raises(RunError, match="node's process has ended"):
            bridge.observe(STANDING)


def test_the_default_is_loopback_and_never_domain_0(monkeypatch):
    monkeypatch.setattr(network, "interfaces", lambda: ["lo", "madeup0"])
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    assert ros_network() == ros_network(interface="localhost") == Network(1, "lo")
    assert ros_network(interface="madeup0") == Network(0, "madeup0")
    monkeypatch.setenv("ROS_DOMAIN_ID", "42")
    assert (ros_network(), ros_network(7)) == (Network(42), Network(7))
    monkeypatch.setenv("ROS_DOMAIN_ID", "many")
    with pytest.raises(InputError, match="ROS_DOMAIN_ID must be"):
        ros_network()
