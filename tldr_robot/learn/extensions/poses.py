"""Practice at poses: near ones between the novel goals, and standing still at them."""

import math

import torch
from torch import Tensor

from tldr_robot.learn.extensions.base import Aim, Extension
from tldr_robot.observations.poses import PoseGoals, turned, unit
from tldr_robot.observations.terms import position_of
from tldr_robot.tasks.legged.flat import LeggedTask

NEAR = 1.3  # metres
ANY_HEADING, SAME_HEADING = 0.2, 0.25  # These shares of the goals have no heading, and the one that the robot has.
DWELL = 20  # The robot keeps a pose that it has reached for about this many steps.
PATIENCE = 300  # A near pose is given up after this many steps.
WAYPOINT_SHARE = 0.85
PASSED, WAYPOINT = 0.35, 2.2  # A waypoint is drawn between these many metres away, and left at the first.
THERE, HELD = 1.2, 4.0  # These are factors on the errors at which the exported policy stops.


class Poses(Extension):
    """Gives goals a heading, and a new goal to a robot that has arrived. Each step is rewarded toward the next pose.

    Where there is no obstacle to cross, `near_share` of the goals are close by. The others are the episode's own.
    Among obstacles most are waypoints on the way to it, so that a near goal is no sign of flat ground.
    """

    def __init__(self, task: LeggedTask, near_share: float, device: str) -> None:
        super().__init__()
        model, envs = task.observations, task.envs
        assert isinstance(model.goals, PoseGoals)
        self.goals, self.told_to_stand = model.goals, model.told_to_stand
        self.near_share, self.on_floor = near_share, torch.tensor(task.on_floor[:, None], device=device)
        self.standing = model.state_terms.split(model.standing.to(device).expand(envs, -1))
        self.pose, self.held = torch.zeros(2, envs, 4, device=device)
        self.steps_left = torch.zeros(envs, 1, device=device)
        self.stood, self.passing = torch.zeros(2, envs, 1, dtype=torch.bool, device=device)

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        here = self.goals.pose_of(state)
        stands, error = self.told_to_stand(actor_obs), self.goals.between(here, self.pose)
        # A robot that is told to stand holds its goal if it is nearly there, and otherwise the pose that it has.
        stop = torch.where(self.goals.within(error, HELD), self.pose, here)
        self.held, self.stood = torch.where(self.stood, self.held, stop), stands
        self.steps_left -= 1
        leaves = self.goals.within(error, THERE) & (torch.rand_like(self.steps_left) * DWELL < 1)
        leaves |= self.passing & (torch.linalg.vector_norm(error["goal"], dim=1, keepdim=True) < PASSED)
        if len(new := ((time == 0)[:, None] | ~stands & (leaves | (self.steps_left < 0))).nonzero()[:, 0]):
            self._draw(new, here[new], position_of(aim.final)[new])

        step = self.goals.next_goal(self.goals.between(here, torch.where(stands, self.held, self.pose)))
        position, heading = here[:, :2] + turned(step["goal"], here[:, 2:]), turned(step["goal_heading"], here[:, 2:])
        following = self.goals.state_terms.join(**self.standing | {"position": position, "heading": heading})
        return Aim(aim.final, following, following)

    def _draw(self, ids: Tensor, here: Tensor, novel: Tensor) -> None:
        """New poses for the robots `ids`, which are `here`, and whose episodes' goals are at the points `novel`."""
        kind, reach, way, heading, freedom = torch.rand(5, len(here), 1, device=here.device)
        floor, start = self.on_floor[ids], here[:, :2]
        onward = (PASSED + (WAYPOINT - PASSED) * reach) / torch.linalg.vector_norm(novel - start, dim=1, keepdim=True)
        near, passing = floor & (kind < self.near_share), ~floor & (kind < WAYPOINT_SHARE) & (onward < 1)
        position = torch.where(passing, start.lerp(novel, onward), novel)
        position = torch.where(near, start + NEAR * reach * unit(math.tau * way), position)
        facing = torch.where(freedom < ANY_HEADING + SAME_HEADING, here[:, 2:], unit(math.tau * heading))
        self.pose[ids] = torch.cat([position, facing * ((freedom >= ANY_HEADING) & ~passing)], dim=1)
        self.passing[ids], self.steps_left[ids] = passing, torch.where(near, PATIENCE, math.inf)
