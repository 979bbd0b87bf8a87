"""Routes through a maze, from the same graph of experience as a place's. They are a table, so they can be exported."""

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.learn.data.replay import Replay
from tldr_robot.navigation.routing.experience import Experience
from tldr_robot.observations.terms import position_of, with_position

MOST_NODES = 1024
_HOPS = 2  # The policy is sent this many nodes ahead. With more, it cuts corners and trips on the walls.
_RIM_COST = 1.5  # A node's seconds count this much more if any of its eight neighbours was never visited,
_EDGE_COST = 0.4  # and this much more again for each such neighbour.
_RENEW_STEPS = 20_000
NOWHERE = 1e3  # The rows that hold no node are this far away.


def nodes_ahead(following: np.ndarray) -> Tensor:
    """From the next node on each route to the node to head for, which is −1 near the goal or with no route."""
    ahead, goals = following, np.arange(len(following))
    for _ in range(_HOPS - 1):
        ahead = np.where(ahead < 0, -1, following[ahead, goals])
    return torch.from_numpy(np.where(ahead == goals, -1, ahead))


class Routes(nn.Module):
    """For each pair of nodes, the node to head for. It knows nothing of the maze but where episodes have been.

    Args:
        cell: The side of a node's cell, in metres.
        period: The seconds that one step takes.
    """

    nodes: Tensor
    ahead: Tensor

    def __init__(self, cell: float, period: float) -> None:
        super().__init__()
        self.register_buffer("nodes", torch.full((MOST_NODES, 2), NOWHERE))
        self.register_buffer("ahead", torch.full((MOST_NODES * MOST_NODES,), -1, dtype=torch.int32))
        self._experience, self._period, self._seen = Experience(cell), period, 0

    def subgoal(self, state: Tensor, goal: Tensor) -> Tensor:
        """`goal`, with the position of a node a few ahead on the route, unless it is near or no route is known."""
        ahead = self.ahead[self._nearest(state) * MOST_NODES + self._nearest(goal)].long()
        return torch.where(ahead.unsqueeze(1) < 0, goal, with_position(goal, self.nodes[ahead.clamp(min=0)]))

    @property
    def count(self) -> int:
        return int((self.nodes[:, 0] < NOWHERE).sum())

    def at_random_nodes(self, states: Tensor) -> Tensor:
        """`states`, each moved to a random node. However seldom a cell was visited, it is as likely as any other."""
        return with_position(states, self.nodes[torch.randint(self.count, [len(states)])]) if self.count else states

    def _nearest(self, state: Tensor) -> Tensor:
        return ((self.nodes * self.nodes).sum(1) - 2 * position_of(state) @ self.nodes.T).argmin(1)

    def learn(self, replay: Replay) -> None:
        """Now and then, take in the new episodes and plan again. A resumed run begins from those in its replay."""
        if replay.written - self._seen < min(_RENEW_STEPS, max(self._seen // 2, 1)):
            return
        for path in replay.episodes(newest=replay.written - self._seen):
            self._experience.add(path, self._period)
        self._seen = replay.written
        if self._experience.moves:
            self._plan()

    def _plan(self) -> None:
        """A move that was walked counts in both directions, because a maze's floor is level."""
        experience = self._experience
        unvisited = 8 - np.bincount(experience.neighbours(1)[0], minlength=len(experience))
        sources, targets = np.array(sorted(experience.moves)).T
        graph = experience.graph(
            dearer=1 + _RIM_COST * (unvisited > 0) + _EDGE_COST * unvisited, easy=(targets, sources)
        )
        graph = graph.with_nodes(np.arange(len(graph)) < MOST_NODES)
        count = len(graph)
        self.nodes[:count] = torch.from_numpy(graph.positions[:, :2])
        self.ahead.view(MOST_NODES, -1)[:count, :count] = nodes_ahead(graph.following())
