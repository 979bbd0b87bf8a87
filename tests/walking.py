"""Walking a simulated robot with a navigator alone, and a stand-in for a place's guide."""

import math
from dataclasses import replace
from unittest import mock

import numpy as np

from tldr_robot import InputError
from tldr_robot.navigation.pose import Aim, TruePose
from tldr_robot.runtime.backend import Command


def pose(robot):
    return TruePose().update(robot.read())


class Held:
    """A robot that is held fast."""

    def __init__(self, robot):
        self.read, self.send = lambda: replace(robot.read()), lambda command: None


class Corners:
    """Leads by way of `corners`. The floor ends at y = `north`."""

    def __init__(self, *corners, share=1.0, north=9.0):
        self.corners, self.share, self.north, self.route = list(corners), share, north, None

    height, knows_heights = 0.0, False

    def follow(self, pose):
        pass

    def steer(self, pose, goal, max_speed):
        position = pose[:2]
        if self.corners and math.dist(position, self.corners[0]) < 0.2:
            self.corners.pop(0)
        self.route = np.array([position, *self.corners, goal.point])
        aim = Aim(*pose.toward(*self.route[1]), None if self.corners else goal.turn_from(pose), self.share * max_speed)
        return aim, np.hypot(*np.diff(self.route, axis=0).T).sum()

    def check_goal(self, goal):
        if not self.contains(goal):
            raise InputError("That is in a wall.")

    def check_journey(self, start, goals):
        for goal in goals:
            self.check_goal(goal)
        return np.hypot(*np.diff([point[:2] for point in (start, *self.corners, *goals)], axis=0).T).sum()

    def contains(self, position):
        return position[1] < self.north


def walk(navigator, robot, seconds, until=lambda: False):
    """The policy's goal and speed limit in each step, shape (N, 3). `until` is called before each step."""
    controller = navigator.controller
    gains = np.array(controller.bundle.manifest.kp), np.array(controller.bundle.manifest.kd)
    with mock.patch.object(controller, "step", wraps=controller.step) as step:
        while step.call_count < 50 * seconds and not until():
            robot.send(Command(navigator.step(robot.read()), *gains))
    return np.array([(*call.kwargs["goal"], call.kwargs["max_speed"]) for call in step.call_args_list])
