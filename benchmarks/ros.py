"""Whether a flood of ROS messages delays the control loop.

    python benchmarks/ros.py [--seconds 20]

The shipped A1 walks in MuJoCo in real time, at the priority of a run on hardware: without ROS, with a peer that reads
every topic, and with that peer also writing to every topic as fast as it can. Everything is on loopback. Run it on a
quiet machine.
"""

import argparse
import itertools
import math
import subprocess
import sys
import time
from contextlib import ExitStack, closing, nullcontext

import numpy as np

from tldr_robot import paths, run
from tldr_robot.dds.idl import encode
from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Participant
from tldr_robot.robot.description import load_robot
from tldr_robot.ros import messages as ros
from tldr_robot.ros.bridge import RosBridge
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.loop import undisturbed
from tldr_robot.runtime.watch import Inbox, Watcher

NETWORK = Network(9)


def peer(flood):
    """Read all that the robot publishes. A flood is of good messages, bad ones, and large sets of transforms."""
    dds = Participant(NETWORK)
    readers = [dds.reader(channel) for channel in ros.OUTGOING.values()]
    still, level = ros.Vector3(0, 0, 0), ros.Quaternion(0, 0, 0, 1)

    def header(frame):
        return ros.Header(ros.Time(0, 0), frame)

    def estimate(x):
        pose = ros.Pose(ros.Point(x, 0, 0), level)
        return ros.PoseWithCovarianceStamped(header("map"), ros.PoseWithCovariance(pose, [0] * 36))

    links = [ros.TransformStamped(header("map"), f"thing{i}", ros.Transform(still, level)) for i in range(20)]
    messages = [
        ("/cmd_vel", ros.Twist(ros.Vector3(0.5, 0, 0), ros.Vector3(0, 0, 0.3))),
        ("/goal_pose", ros.PoseStamped(header("elsewhere"), estimate(1).pose.pose)),
        ("/initialpose", estimate(math.nan)),
        ("/amcl_pose", estimate(1)),
        ("/tf", ros.TFMessage(links)),
    ]
    writers = [(dds.writer(ros.channel(topic, type(message))), encode(message)) for topic, message in messages]
    began, sent, heard = time.monotonic(), 0, 0
    try:
        print("ready", flush=True)
        for turn in itertools.count():
            for writer, data in writers if flood else writers[:1]:
                writer.write(data)
                sent += 1
            if not flood or turn % 20 == 0:
                heard += len(readers[0].take(10))
            if not flood:
                time.sleep(0.05)
    except KeyboardInterrupt:
        seconds = time.monotonic() - began
        print(f"the peer sent {sent / seconds:,.0f} messages a second, and heard /odom {heard / seconds:.0f} times")


class Meter(Watcher):
    """Times the steps, and the bridge's part of each. Without a bridge it gives the velocity itself."""

    def __init__(self, inbox, bridge, seconds):
        self.inbox, self.bridge, self.seconds, self.rows = inbox, bridge, seconds, []

    def observe(self, snapshot):
        began = time.perf_counter()
        self.bridge.observe(snapshot) if self.bridge else self.inbox.drive(0.5, 0, 0.3)
        if 1 < snapshot.time < 1 + self.seconds:
            self.rows.append((snapshot.lateness, snapshot.latency, time.perf_counter() - began, snapshot.velocity[0]))
        elif snapshot.time > 1:
            self.inbox.stop()


def measure(traffic, seconds, priority):
    inbox, bridge, said = Inbox(), None, "no ROS"
    with ExitStack() as stack:
        if traffic != "none":
            bridge = stack.enter_context(closing(RosBridge(load_robot("a1"), inbox, NETWORK)))
            command = [sys.executable, __file__, "--peer", traffic]
            other = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(other.kill)
            other.stdout.readline()
        meter = Meter(inbox, bridge, seconds)
        with undisturbed(Clock()) if priority else nullcontext(False) as raised:
            run(paths.SHIPPED_BUNDLE, inbox=inbox, watchers=[meter], quiet=True)
        if bridge:
            other.send_signal(2)
            said = other.communicate()[0].strip()
    rows = np.array(meter.rows)
    print(f"{traffic}, {'with' if raised else 'without'} real-time priority: {said}")
    print(f"  {(rows[:, 0] <= 0.002).sum()} of {len(rows)} steps began within 2 ms; speed {rows[:, 3].mean():.2f} m/s")
    for name, column in zip(("lateness", "until the command", "in the bridge"), 1000 * rows.T, strict=False):
        print(f"  {name}: p50 {np.median(column):.2f}, p99 {np.percentile(column, 99):.2f}, max {column.max():.2f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--peer", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.peer:
        peer(flood=arguments.peer == "flood")
    else:
        for traffic, priority in [("none", True), ("calm", True), ("flood", True), ("none", False), ("flood", False)]:
            measure(traffic, arguments.seconds, priority)
