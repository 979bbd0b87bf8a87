"""The learner, the novelty and the goal reward that the settings choose for TLDR. Most choices are its ablations."""

from typing import NamedTuple

from tldr_robot.learn import goal_rewards
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.bonus import Explorer
from tldr_robot.learn.learner import Learner
from tldr_robot.learn.method import Method
from tldr_robot.learn.methods import find_method
from tldr_robot.learn.novelty import BonusNovelty, NeighbourNovelty, Novelty
from tldr_robot.learn.ppo_learner import PpoLearner
from tldr_robot.learn.sac_learner import QrlLearner, SacLearner
from tldr_robot.tasks.base import Task


class Parts(NamedTuple):
    learner: Learner
    novelty: Novelty
    goal_reward: goal_rewards.GoalReward


def parts_from_settings(method: Method, task: Task, acceleration: Acceleration) -> Parts:
    settings = method.settings
    learner = PpoLearner if settings.learner == "ppo" else QrlLearner if settings.goal.reward == "qrl" else SacLearner
    device = acceleration.device
    return Parts(learner(method, task, acceleration), _novelty(method, device), _goal_reward(method, device))


def _novelty(method: Method, device: str) -> Novelty:
    settings, other = method.settings, find_method(method.settings.explorer.novelty)
    if issubclass(other, Explorer):
        return BonusNovelty(settings, other.bonus_kind(method.observations, settings, device))
    return NeighbourNovelty(settings)


def _goal_reward(method: Method, device: str) -> goal_rewards.GoalReward:
    settings = method.settings
    if settings.goal.reward == "sparse":
        return goal_rewards.SparseReward(settings.goal.sparse_radius)
    if settings.goal.reward == "ddl":
        ddl = goal_rewards.DynamicalDistance(method.observations, settings, device)
        return goal_rewards.DynamicalDistanceReward(ddl)
    return goal_rewards.TemporalDistanceReward()
