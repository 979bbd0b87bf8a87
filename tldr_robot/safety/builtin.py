"""The built-in safety rewards. None is ever positive, and none knows the goal: only φ rewards progress.

Each takes a `Step` of N simulations and returns shape (N,). Its docstring describes the cost, which it negates.
"""

import numpy as np

from tldr_robot.robot.frames import GRAVITY
from tldr_robot.safety.step import Step

LIMIT_MARGIN, STEEP = 0.1, 0.62  # rad
MAX_TURN_RATE = 2.0  # rad/s
FREE_DRIFT, BLIND_SPEED = 0.1, 0.55  # m/s
AIRBORNE, CLEARANCE, TALL = 0.1, 0.2, 1.15  # of the standing height
WELL_OVER = 1.25  # times a step's rise


def _over(value: np.ndarray | float, limit: np.ndarray | float) -> np.ndarray:
    return np.maximum(value - limit, 0)


def _clearance(step: Step) -> float:
    return step.clearance or CLEARANCE * step.robot.standing_height


def upright(step: Step) -> np.ndarray:
    """The paper's own term: 1 less the vertical part of the trunk's up axis, from 0 upright to 2 on its back."""
    return step.up[:, 2] - 1


def lean(step: Step) -> np.ndarray:
    """The same as `upright`, but measured from the normal of the ground, so that a slope costs nothing."""
    return np.minimum((step.up * step.ground_normal).sum(1) - 1, 0)


def tipping(step: Step) -> np.ndarray:
    """Radians by which the trunk tilts past 35.5°, so that on stairs it keeps clear of the limit at which it stops."""
    return -_over(np.arccos(step.up[:, 2].clip(-1, 1)), STEEP)


def action_rate(step: Step) -> np.ndarray:
    """Mean squared change of the joint targets, in rad²."""
    return -np.square(step.action - step.previous_action).mean(1)


def power(step: Step) -> np.ndarray:
    """Positive mechanical power, per newton of the bare robot's weight, in m/s. With a payload it counts for more."""
    watts, bare = _over(step.joint_torque * step.joint_velocity, 0).sum(1), step.robot.unladen_mass
    return -watts / (bare * GRAVITY) * (step.robot.mass / bare) ** 3  # The limit on power does not rise with the load.


def joint_limits(step: Step) -> np.ndarray:
    """Radians by which joints are within 0.1 rad of a limit."""
    low, high = step.robot.joint_range
    return -_over(np.abs(step.joint_position - (high + low) / 2), (high - low) / 2 - LIMIT_MARGIN).sum(1)


def body_contact(step: Step) -> np.ndarray:
    """1 while anything but a foot touches the floor."""
    return -step.body_contact.astype(float)


def self_contact(step: Step) -> np.ndarray:
    """1 while the robot touches itself, which can jam a leg."""
    return np.zeros(len(step.position)) - step.self_contact


def speed_limit(step: Step) -> np.ndarray:
    """Speed above the limit, in m/s, and a quarter of the turning rate above 2 rad/s."""
    speed = np.hypot(step.linear_velocity[:, 0], step.linear_velocity[:, 1])
    return -_over(speed, step.max_speed) - _over(np.abs(step.angular_velocity[:, 2]), MAX_TURN_RATE) / 4


def sidestep(step: Step) -> np.ndarray:
    """Speed sideways or backwards above 0.1 m/s, so that the robot looks where it goes."""
    return -_over(np.hypot(np.minimum(step.linear_velocity[:, 0], 0), step.linear_velocity[:, 1]), FREE_DRIFT)


def blind_speed(step: Step) -> np.ndarray:
    """Speed sideways or backwards above 0.55 m/s, and 0.15 of all such speed, so that it goes slowly those ways."""
    speed = np.hypot(np.minimum(step.linear_velocity[:, 0], 0), step.linear_velocity[:, 1])
    return -0.15 * speed - _over(speed, BLIND_SPEED)


def foot_drag(step: Step) -> np.ndarray:
    """Mean speed of the feet along the floor in m/s, fading out as a foot lifts to `robot.clearance`."""
    low = np.clip(1 - step.foot_height / _clearance(step), 0, 1)
    return -(low * np.hypot(step.foot_velocity[..., 0], step.foot_velocity[..., 1])).mean(1)


def foot_lift(step: Step) -> np.ndarray:
    """How far the feet fall short of having lately lifted to `robot.clearance`, unless told to stand."""
    shortfall = _over(1 - step.foot_lift / _clearance(step), 0)
    return -np.square(shortfall).mean(1) * (step.max_speed > 0)


def foot_blocked(step: Step) -> np.ndarray:
    """How far the feet fall short of having lately lifted well over a step right before them, in standing heights."""
    shortfall = _over(WELL_OVER * step.step_ahead, step.foot_lift.clip(min=0)) / step.robot.standing_height
    return -shortfall.mean(1) * (step.max_speed > 0)


def foot_rub(step: Step) -> np.ndarray:
    """The share of the feet that touch a step's face or edge. A rubber foot would not slide up it, as MuJoCo's does."""
    return -(step.foot_contact & (step.foot_height > AIRBORNE * step.robot.standing_height)).mean(1)


def foot_spread(step: Step) -> np.ndarray:
    """Mean squared distance of the feet, sideways, from where they are in the home pose, in standing heights."""
    return np.zeros(len(step.position)) - np.square(step.foot_offset[..., 1] / step.robot.standing_height).mean(1)


def wobble(step: Step) -> np.ndarray:
    """Squared rates of roll and pitch, in (rad/s)², and ten times the squared vertical speed."""
    return -np.square(step.angular_velocity[:, :2]).sum(1) - 10 * np.square(step.linear_velocity[:, 2])


def crouch(step: Step) -> np.ndarray:
    """The squared share of the standing height by which the trunk is too low or too high."""
    return -np.square(step.position[:, 2] / step.robot.standing_height - 1)


def belly(step: Step) -> np.ndarray:
    """The squared share of the standing height by which a walking trunk is lower than 1.15 times that height."""
    return -np.square(_over(TALL, step.position[:, 2] / step.robot.standing_height)) * (step.max_speed > 0)


def scrape(step: Step) -> np.ndarray:
    """How far the trunk's underside is within a quarter of the standing height of a step, in such quarters."""
    return np.zeros(len(step.position)) - _over(1, 4 * step.belly_height / step.robot.standing_height)


def balance(step: Step) -> np.ndarray:
    """The squared distance from the trunk to the middle of the feet, seen from above, in standing heights."""
    offset = step.foot_position[..., :2].mean(1) - step.position[:, :2]
    return -np.square(offset / step.robot.standing_height).sum(1)


def posture(step: Step) -> np.ndarray:
    """Mean squared distance of the joints from the home pose, in rad²."""
    return -np.square(step.joint_position - step.robot.home_pose).mean(1)


def stance(step: Step) -> np.ndarray:
    """The same as `posture`, but only while told to stand, so that the robot stands square on its feet."""
    return posture(step) * (step.max_speed == 0)


def foot_stance(step: Step) -> np.ndarray:
    """Mean distance of the feet from their home places, seen from above, in standing heights, while told to stand."""
    astray = np.hypot(step.foot_offset[..., 0], step.foot_offset[..., 1]).mean(1) / step.robot.standing_height
    return -astray * (step.max_speed == 0)


def flight(step: Step) -> np.ndarray:
    """1 while no foot is on the floor."""
    return -(~step.foot_contact.any(1)).astype(float)


BUILTIN = {
    reward.__name__: reward
    for reward in (
        *(upright, action_rate, power, joint_limits, body_contact, speed_limit),
        *(sidestep, foot_drag, foot_lift, flight, wobble, crouch, balance, posture, stance),
        *(lean, belly, scrape, foot_blocked, foot_spread, foot_stance, self_contact, blind_speed, tipping, foot_rub),
    )
}
