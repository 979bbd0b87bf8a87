"""A real ROS 2 node, for the Python of an environment that has `rclpy`. It drives a run, and prints what it saw."""

import json
import math
import sys
import time

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Empty

rclpy.init()
node, newest, seen = rclpy.create_node("peer"), {}, {}
for topic, kind in {"/odom": Odometry, "/imu": Imu, "/joint_states": JointState}.items():
    node.create_subscription(kind, topic, lambda message, topic=topic: newest.update({topic: message}), 1)


def wait(condition, what, seconds=60):
    give_up = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > give_up:
            sys.exit(f"Gave up waiting for {what}. Seen: {seen}")
        rclpy.spin_once(node, timeout_sec=0.02)


def pause(seconds):
    end = time.monotonic() + seconds
    wait(lambda: time.monotonic() > end, "the clock")


def pose():
    place, turn = newest["/odom"].pose.pose.position, newest["/odom"].pose.pose.orientation
    return place.x, place.y, math.atan2(2 * (turn.w * turn.z + turn.x * turn.y), 1 - 2 * (turn.y**2 + turn.z**2))


def still():
    before = pose()
    pause(2)
    return math.dist(before, pose()) < 0.01


def publisher(kind, topic):
    made = node.create_publisher(kind, topic, 1)
    wait(made.get_subscription_count, f"a reader of {topic}")
    pause(0.5)
    return made


wait(lambda: len(newest) == 3 and "tldr_robot" in node.get_node_names(), "the node and its topics")
seen["publishes"] = sorted(topic for topic, _ in node.get_publisher_names_and_types_by_node("tldr_robot", "/"))
seen["hash"] = str(node.get_publishers_info_by_topic("/odom")[0].topic_type_hash)
seen["joints"], seen["gravity"] = list(newest["/joint_states"].name), newest["/imu"].linear_acceleration.z

start = PoseWithCovarianceStamped()
start.header.frame_id, start.pose.pose.position.x = "map", 10.0
publisher(PoseWithCovarianceStamped, "/initialpose").publish(start)
goal = PoseStamped()
goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "map", 11.5, 0.5
goal.pose.orientation.z = goal.pose.orientation.w = math.sqrt(0.5)
(goals := publisher(PoseStamped, "/goal_pose")).publish(goal)
wait(lambda: math.dist(pose()[:2], (1.5, 0.5)) < 0.2 and abs(pose()[2] - math.pi / 2) < 0.3, "the goal")
wait(still, "the robot to stand")
seen["arrived"] = pose()

for kind in (Twist, TwistStamped):
    message, velocity, before = kind(), publisher(kind, "/cmd_vel"), pose()
    getattr(message, "twist", message).linear.x = 0.5
    for _ in range(40):
        velocity.publish(message)
        pause(0.05)
    pause(2.5)
    stopped = pose()
    pause(1)
    seen[kind.__name__] = math.dist(before[:2], stopped[:2]), math.dist(stopped[:2], pose()[:2])
    seen[f"readers for {kind.__name__}"] = [end.topic_type for end in node.get_subscriptions_info_by_topic("/cmd_vel")]
    node.destroy_publisher(velocity)

goal.header.frame_id, goal.pose.position.x = "base_link", 20.0
for kind, topic in [(Twist, "/cmd_vel"), (Empty, "/tldr_robot/cancel")]:
    stop, before = publisher(kind, topic), pose()
    goals.publish(goal)
    wait(lambda before=before: math.dist(before[:2], pose()[:2]) > 0.5, "the robot to set off")
    stop.publish(kind())
    wait(still, "the robot to stop")
    seen[topic] = math.dist(before[:2], pose()[:2])
print(json.dumps(seen))
