"""What the settings give TLDR: a learner, its own parts or those of an ablation, and our extensions."""

from typing import NamedTuple

from tldr_robot.errors import InputError
from tldr_robot.learn import goal_rewards
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.bonus import Explorer
from tldr_robot.learn.extensions.base import Extension
from tldr_robot.learn.extensions.goals import FixedGoal, VariedGoals
from tldr_robot.learn.extensions.graph import AlongRoutes, NodeNovelty
from tldr_robot.learn.extensions.landmarks import Landmarks
from tldr_robot.learn.extensions.poses import Poses
from tldr_robot.learn.extensions.routes import Routes
from tldr_robot.learn.extensions.slopes import Slopes
from tldr_robot.learn.extensions.steering import Dashes, Downhill
from tldr_robot.learn.learners.base import Learner
from tldr_robot.learn.learners.ppo_learner import PpoLearner
from tldr_robot.learn.learners.sac_learner import QrlLearner, SacLearner
from tldr_robot.learn.method import Method
from tldr_robot.learn.methods import find_method
from tldr_robot.learn.novelty import BonusNovelty, NeighbourNovelty, Novelty
from tldr_robot.observations.base import BenchmarkObservations
from tldr_robot.observations.raw import RelativeObservations
from tldr_robot.tasks.base import Task
from tldr_robot.tasks.legged.flat import LeggedTask


class Parts(NamedTuple):
    learner: Learner
    novelty: Novelty
    goal_reward: goal_rewards.GoalReward
    extensions: dict[str, Extension]
    """Each is given the result of the one before."""


def parts_from_settings(method: Method, task: Task, acceleration: Acceleration) -> Parts:
    settings = method.settings
    learner = PpoLearner if settings.learner == "ppo" else QrlLearner if settings.goal.reward == "qrl" else SacLearner
    device, goal = acceleration.device, settings.goal
    if (goal.steer or goal.graph_cell) and not isinstance(method.observations, BenchmarkObservations):
        key = "goal.steer" if goal.steer else "goal.graph_cell"
        raise InputError(f"{key} needs the position, which a robot's policy does not see.")
    robot = settings.robot
    if robot.poses and not (settings.learner == "ppo" and robot.stand_still and robot.stop_share and not robot.lead):
        raise InputError("robot.poses needs PPO, robot.stand_still, a robot.stop_share above 0 and a robot.lead of 0.")
    routes: Routes | Landmarks | None = None
    if goal.graph_cell and isinstance(method.observations, RelativeObservations) and method.encoder:
        routes = Landmarks(method.encoder, method.observations.state_size, goal.graph_cell)
    elif goal.graph_cell:
        routes = Routes(goal.graph_cell, 1 / task.control_hz)
    own = learner(method, task, acceleration), _novelty(method, routes, device), _goal_reward(method, device)
    return Parts(*own, _extensions(method, routes, task, device))


def _extensions(method: Method, routes: Routes | Landmarks | None, task: Task, device: str) -> dict[str, Extension]:
    settings, model = method.settings, method.observations
    named: dict[str, Extension] = {"varied": VariedGoals(model, settings)}
    if model.fixed_goal is not None:
        named["fixed"] = FixedGoal(model.fixed_goal)
    if isinstance(task, LeggedTask) and settings.robot.poses:
        named["poses"] = Poses(task, settings.goal.near_share, device)
    if routes:
        named["graph"] = AlongRoutes(routes, relabels=settings.learner == "sac")
    if isinstance(model, RelativeObservations):
        named["slopes"] = Slopes(method, task.envs, routes if isinstance(routes, Landmarks) else None)
    elif settings.goal.steer and method.encoder and not routes:
        named["downhill"] = Downhill(method.encoder.forward)
    if settings.explorer.dash_steps and "slopes" not in named:
        named["dashes"] = Dashes(task.envs, settings.explorer.dash_steps, device)
    return named


def _novelty(method: Method, routes: Routes | Landmarks | None, device: str) -> Novelty:
    settings, other = method.settings, find_method(method.settings.explorer.novelty)
    if issubclass(other, Explorer):
        return BonusNovelty(settings, other.bonus_kind(method.observations, settings, device))
    return NodeNovelty(settings, routes) if routes else NeighbourNovelty(settings)


def _goal_reward(method: Method, device: str) -> goal_rewards.GoalReward:
    settings = method.settings
    if settings.goal.reward == "sparse":
        return goal_rewards.SparseReward(settings.goal.sparse_radius)
    if settings.goal.reward == "ddl":
        return goal_rewards.DynamicalDistance(method.observations, settings, device)
    return goal_rewards.GoalReward()
