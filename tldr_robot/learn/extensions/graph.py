"""TLDR along the routes of a graph of its own experience."""

from dataclasses import replace

from torch import Tensor

from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.extensions.base import Aim, Extension
from tldr_robot.learn.extensions.landmarks import Landmarks
from tldr_robot.learn.extensions.routes import Routes
from tldr_robot.learn.novelty import NeighbourNovelty, neighbour_distance
from tldr_robot.learn.settings import MethodSettings

NODES_PER_BATCH = 64


class AlongRoutes(Extension):
    """The policy is shown a node ahead on the route, and is rewarded for nearing it."""

    def __init__(self, routes: Routes | Landmarks, relabels: bool) -> None:
        super().__init__()
        self.routes, self.relabels = routes, relabels

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        node = self.subgoal(state, aim.rewarded)
        return Aim(aim.final, node, node)

    def prepare(self, batch: Batch, replay: Replay) -> Batch:
        self.routes.learn(replay)
        return replace(batch, goal=self.subgoal(batch.state, batch.goal)) if self.relabels else batch

    def subgoal(self, state: Tensor, goal: Tensor) -> Tensor:
        return self.routes.subgoal(state, goal)


class NodeNovelty(NeighbourNovelty):
    """The paper's novelty, of random nodes while there are any."""

    def __init__(self, settings: MethodSettings, routes: Routes | Landmarks) -> None:
        super().__init__(settings)
        self._routes = (routes,)  # In a tuple, they are not saved a second time.

    def rank(self, replay: Replay, encoder: Encoder, count: int) -> tuple[Tensor, Tensor]:
        if not self._routes[0].count:
            return super().rank(replay, encoder, count)
        remembered = replay.sample_states(count)
        states = self._routes[0].at_random_nodes(remembered[:NODES_PER_BATCH])
        return states, neighbour_distance(encoder(states), encoder(remembered), self.settings.explorer.neighbours)
