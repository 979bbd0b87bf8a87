"""Routes through a graph whose nodes are spaced in φ, so that it needs no position."""

import numpy as np
import torch
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from torch import Tensor, nn

from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.extensions.routes import MOST_NODES, NOWHERE, nodes_ahead
from tldr_robot.learn.networks import in_parts

_STRIDE = 4  # The graph is made from one remembered step in so many.
_RENEW_STEPS = 60_000
_INSIDE = 8  # A node with fewer neighbours than this is at a rim, and costs more to cross.
# Routes are used only if no node lies halfway between this share of the pairs of nodes. On open ground the share is
# under 0.03, and in a maze over 0.2 once two corridors are known.
_BLOCKED_SHARE, _PAIRS = 0.1, 2000


class Landmarks(nn.Module):
    """φ moves as it learns, so the graph is made afresh from the replay. Each node is the mean state of a cell in φ."""

    nodes: Tensor
    points: Tensor
    ahead: Tensor

    def __init__(self, encoder: Encoder, state_size: int, cell: float) -> None:
        super().__init__()
        self.register_buffer("nodes", torch.zeros(MOST_NODES, state_size))
        self.register_buffer("points", torch.full((MOST_NODES, encoder.settings.size), NOWHERE))
        self.register_buffer("ahead", torch.full((MOST_NODES * MOST_NODES,), -1, dtype=torch.int32))
        self._phi, self._cell, self._seen = encoder.forward, cell, 0

    @property
    def count(self) -> int:
        """The number of nodes, which is 0 on open ground."""
        return int((self.points[:, 0] < NOWHERE).sum())

    @torch.no_grad()
    def subgoal(self, state: Tensor, goal: Tensor) -> Tensor:
        """A node a few ahead on the route to `goal`, or `goal` itself if that is near or no route is needed."""
        lengths = (self.points * self.points).sum(1)
        here, there = ((lengths - 2 * self._phi(x) @ self.points.T).argmin(1) for x in (state, goal))
        ahead = self.ahead[here * MOST_NODES + there].long()
        return torch.where(ahead.unsqueeze(1) < 0, goal, self.nodes[ahead.clamp(min=0)])

    def at_random_nodes(self, states: Tensor) -> Tensor:
        """A random node in place of each of `states`."""
        return self.nodes[torch.randint(self.count, [len(states)])]

    @torch.no_grad()
    def learn(self, replay: Replay) -> None:
        if replay.written - self._seen >= _RENEW_STEPS:
            self._seen = replay.written
            self._plan(*replay.thinned(_STRIDE))
        self.points[: self.count] = self._phi(self.nodes[: self.count])

    def _cells(self, states: Tensor) -> tuple[np.ndarray, float]:
        """Each state's cell and a cell's side, in a grid on φ's principal axes as fine as `MOST_NODES` allows."""
        points = in_parts(self._phi, states)
        points -= points.mean(0)
        points, cell = (points @ torch.linalg.eigh(points.T @ points)[1]).cpu().numpy(), self._cell
        keys = np.random.default_rng(0).integers(2**48, size=points.shape[1])  # Rows of integers are slow to sort.
        while True:
            cells = np.unique((points / cell).round().astype(int) @ keys, return_inverse=True)[1]
            if cells.max() < MOST_NODES:
                return cells, cell
            cell *= 1.2

    def _plan(self, states: Tensor, goes_on: np.ndarray) -> None:
        cells, cell = self._cells(states)
        count, index = cells.max() + 1, torch.from_numpy(cells).to(states.device)
        nodes = states.new_zeros(count, states.shape[1]).index_add_(0, index, states) / index.bincount()[:, None]
        points = self._phi(nodes)
        halfway = points[torch.randint(count, [2, _PAIRS])].mean(0)
        self.ahead.fill_(-1)
        self.points.fill_(NOWHERE)
        if (torch.cdist(halfway, points).amin(1) > cell).float().mean() < _BLOCKED_SHARE:
            return
        joined = np.zeros((count, count), bool)
        joined[cells[:-1][goes_on[:-1]], cells[1:][goes_on[:-1]]] = True
        joined = (joined | joined.T) & ~np.eye(count, dtype=bool)
        dearer = (_INSIDE / joined.sum(1).clip(1, _INSIDE)) ** 2
        costs = csr_array(joined * (torch.cdist(points, points).cpu().numpy() + 1e-3) * (dearer + dearer[:, None]))
        following = dijkstra(costs, return_predecessors=True)[1].T.clip(-1)
        self.nodes[:count], self.points[:count] = nodes, points
        self.ahead.view(MOST_NODES, -1)[:count, :count] = nodes_ahead(following)
