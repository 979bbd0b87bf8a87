"""The graph, its searches against SciPy's, and how experience becomes edges."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph, csr_array

from tldr_robot.routing.experience import FAILURE_SECONDS, Experience, Tally
from tldr_robot.routing.graph import Graph
from tldr_robot.routing.search import GREED, cut_off, finish, measure_landmarks, search


def edges_of(graph, values):
    return dict(zip(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True), values.tolist(), strict=True))


@given(st.integers(0, 10**6), st.integers(2, 25), st.floats(0.02, 0.3))
def test_routes_cost_what_dijkstra_says_in_any_directed_graph(seed, count, density):
    random = np.random.default_rng(seed)
    sources, targets = np.nonzero(random.random((count, count)) < density)
    costs = random.uniform(0.1, 5, len(sources)).astype(np.float32)
    graph = Graph.from_edges(random.random((count, 3)), sources, targets, costs / 2, costs)
    graph = Graph.from_arrays(graph.arrays())
    truth = csgraph.dijkstra(csr_array((costs, (sources, targets)), shape=(count, count)))
    found, seconds, _ = graph.spread(0)
    np.testing.assert_allclose(found, truth[0], rtol=1e-5)
    np.testing.assert_allclose(seconds, truth[0] / 2, rtol=1e-5)
    np.testing.assert_allclose(graph.reversed.spread(0)[0], truth[:, 0], rtol=1e-5)
    landmarks, cost = measure_landmarks(graph), edges_of(graph, graph.costs)
    for goal in range(count):
        route = finish(search(graph, landmarks, 0, goal))
        assert (route is None) == np.isinf(truth[0, goal])
        if route:
            assert (route[0], route[-1]) == (0, goal) and not cut_off(landmarks, 0, goal)
            assert sum(cost[pair] for pair in pairwise(route)) <= GREED * truth[0, goal] + 1e-4


def test_an_edge_takes_the_time_that_was_measured_and_goes_one_way():
    experience = Experience(cell=1.0)
    for _ in range(20):
        fast = experience.add(np.linspace((0, 0.5), (9.9, 0.5), 100), period=0.05)
        slow = experience.add(np.linspace((0, 5.5), (9.9, 5.5), 100), period=0.2)
    graph = experience.graph()
    assert len(graph) == 20
    assert graph.spread(fast[0])[1][fast[-1]] == pytest.approx(9 * 0.5, rel=0.1)
    assert graph.spread(slow[0])[1][slow[-1]] == pytest.approx(9 * 2.0, rel=0.1)
    assert np.isinf(graph.spread(fast[-1])[0][fast[0]])
    assert experience.visits.sum() == 4000


def test_failures_make_only_their_own_direction_dearer():
    experience, east = Experience(cell=1.0), np.array([1.0, 0])
    line = np.linspace((0, 0.5), (2.9, 0.5), 30)
    for _ in range(2):
        nodes = experience.add(line, 0.1)
        experience.count(Tally.TRIES, nodes, east)
    experience.count(Tally.FAILURES, nodes, east)
    experience.count(Tally.TRIES, experience.add(line[::-1], 0.1), -east)
    graph = experience.graph()
    extra = edges_of(graph, graph.costs - graph.seconds)
    assert extra[0, 1] == pytest.approx(FAILURE_SECONDS / 2)
    assert extra[1, 0] == pytest.approx(0)


def test_a_bridge_does_not_join_the_path_under_it():
    experience = Experience(cell=0.2, rise=0.03)
    under = experience.add(np.linspace((-1, 0.1, 0), (1, 0.1, 0), 50), 0.02)
    over = experience.add(np.linspace((0.1, -1, 1), (0.1, 1, 1), 50), 0.02)
    assert np.isinf(experience.graph().spread(under[0])[0][over]).all()
