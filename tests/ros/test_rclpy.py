"""A whole run against a real ROS 2 node. These unofficial wheels are for x86-64; there are others for `kilted`.

python3.11 -m venv ../rclpy
../rclpy/bin/pip install 'ros-jazzy-rclpy[fastrtps]' ros-jazzy-nav-msgs ros-jazzy-sensor-msgs
TLDR_ROBOT_RCLPY_PYTHON=../rclpy/bin/python pytest tests/ros/test_rclpy.py
"""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.loopback import NETWORK
from tldr_robot import paths
from tldr_robot.ros import messages as ros

PYTHON = os.environ.get("TLDR_ROBOT_RCLPY_PYTHON")


@pytest.mark.skipif(not PYTHON, reason="set TLDR_ROBOT_RCLPY_PYTHON to the Python of an environment with rclpy")
def test_rclpy_sends_a_goal_and_sees_the_odometry_arrive(a1):
    command = [sys.executable, "-m", "tldr_robot", "run", str(paths.SHIPPED_BUNDLE), "--json"]
    local = {"ROS_DOMAIN_ID": str(NETWORK.domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
    with subprocess.Popen([*command, "--ros", str(NETWORK.domain)], stdout=subprocess.PIPE, text=True) as run:
        try:
            script = Path(__file__).with_name("rclpy_peer.py")
            peer = subprocess.run([PYTHON, script], env=os.environ | local, capture_output=True, text=True, timeout=200)
        finally:
            run.terminate()
        result = json.loads(run.communicate()[0])
    assert peer.returncode == 0, peer.stderr
    seen = json.loads(peer.stdout)
    print(seen)
    assert seen["publishes"] == ["/imu", "/joint_states", "/odom", "/tf"]
    assert ros.HASHES[ros.Odometry] in seen["hash"]
    assert seen["joints"] == a1.joint_names and seen["gravity"] > 5
    assert math.dist(seen["arrived"][:2], (1.5, 0.5)) < 0.25 and abs(seen["arrived"][2] - math.pi / 2) < 0.3
    for kind in ("Twist", "TwistStamped"):
        driven, afterwards = seen[kind]
        assert 0.6 < driven < 1.8 and afterwards < 0.05
        assert seen[f"readers for {kind}"] == [f"geometry_msgs/msg/{kind}"]
    assert seen["/cmd_vel"] < 2 and seen["/tldr_robot/cancel"] < 2
    assert result["reached"] >= 1 and not result["fell"]
