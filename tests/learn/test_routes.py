import itertools

import numpy as np
import torch

from tldr_robot.learn.data.replay import Layout, Replay
from tldr_robot.learn.extensions.routes import Routes


def replay_of(*corners):
    """One walk at 1 m/s through `corners`."""
    legs = [np.linspace(a, b, round(10 * np.hypot(*np.subtract(b, a)))) for a, b in itertools.pairwise(corners)]
    replay = Replay(1000, Layout(2, 1, 1, 0), np.random.default_rng(0))
    episode = np.zeros((sum(map(len, legs)), replay.layout.width), np.float32)
    episode[:, :2] = np.vstack(legs) + 0.5
    replay.add(episode)
    return replay


def subgoal(routes, start, goal):
    return (routes.subgoal(torch.tensor([start]) + 0.5, torch.tensor([goal]) + 0.5)[0] - 0.5).round().tolist()


def test_a_route_goes_round_as_the_walk_did_in_both_directions():
    routes = Routes(cell=1.0, period=0.1)
    assert subgoal(routes, (0, 0), (0, 4)) == [0, 4]
    routes.learn(replay_of((0, 0), (10, 0), (10, 4), (0, 4)))
    assert subgoal(routes, (0, 0), (0, 4)) == [2, 0]
    assert subgoal(routes, (0, 4), (0, 0)) == [2, 4]
    assert subgoal(routes, (2, 4), (0, 4)) == [0, 4]


def test_the_routes_are_saved_with_the_networks():
    routes, loaded = Routes(1.0, 0.1), Routes(1.0, 0.1)
    routes.learn(replay_of((0, 0), (10, 0), (10, 4), (0, 4)))
    loaded.load_state_dict(routes.state_dict())
    assert subgoal(loaded, (0, 0), (0, 4)) == [2, 0]


def test_a_cell_that_was_visited_once_is_as_likely_a_candidate_as_the_rest():
    torch.manual_seed(0)
    routes, replay = Routes(1.0, 0.1), replay_of(*[(0, 0), (1, 0)] * 40, (3, 0))
    states = replay.sample_states(2000)
    assert routes.at_random_nodes(states) is states
    routes.learn(replay)
    cells = routes.at_random_nodes(states)[:, 0].floor().long().bincount()
    assert len(cells) == 4 and cells.min() > 400
