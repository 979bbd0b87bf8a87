"""The graph, its searches against SciPy's, and how experience becomes edges."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph, csr_array

from tldr_robot.navigation.routing.experience import STALL_SECONDS, Experience, Tally
from tldr_robot.navigation.routing.graph import Digraph


def edges_of(graph, values):
    return dict(zip(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True), values.tolist(), strict=True))


def seconds_from(graph, node):
    return csgraph.dijkstra(graph.matrix(graph.seconds), indices=node)


@given(st.integers(0, 10**6), st.integers(2, 60), st.floats(0.005, 0.1))
def test_a_search_in_slices_finds_the_cheapest_route_in_any_directed_graph(seed, count, density):
    random = np.random.default_rng(seed)
    sources, targets = np.nonzero((random.random((count, count)) < density) | np.eye(count, k=1 + seed % 2, dtype=bool))
    costs = random.lognormal(0, 2, len(sources)).astype(np.float32)
    graph = Digraph.from_arrays(Digraph(random.random((count, 3)), sources, targets, costs / 2, costs).arrays())
    truth = csgraph.floyd_warshall(csr_array((costs, (sources, targets)), shape=(count, count)))
    cost, start = edges_of(graph, graph.costs), seed % count // 2
    for goal in range(0, count, 3):
        route = next(filter(None, graph.search(start, goal)), None)
        assert (route is not None) == np.isfinite(truth[start, goal]) == graph.leads(start, goal)
        if route:
            assert (route[0], route[-1]) == (start, goal)
            assert sum(cost[pair] for pair in pairwise(route)) == pytest.approx(truth[start, goal])


def test_an_edge_takes_the_time_that_was_measured_and_goes_one_way():
    experience = Experience(cell=1.0)
    for _ in range(20):
        fast = experience.add(np.linspace((0, 0.5), (9.9, 0.5), 100), period=0.05)
        slow = experience.add(np.linspace((0, 5.5), (9.9, 5.5), 100), period=0.2)
    graph = experience.graph()
    assert len(graph) == 20
    assert seconds_from(graph, fast[0])[fast[-1]] == pytest.approx(9 * 0.5, rel=0.1)
    assert seconds_from(graph, slow[0])[slow[-1]] == pytest.approx(9 * 2.0, rel=0.1)
    assert not graph.leads(fast[-1], fast[0])


@pytest.mark.parametrize(("ending", "extra"), [(Tally.STALLS, STALL_SECONDS / 4), (Tally.FALLS, None)])
def test_a_stall_makes_a_move_dearer_and_a_fall_removes_it_in_their_own_direction_only(ending, extra):
    experience, east = Experience(cell=1.0), np.array([1.0, 0])
    line = np.linspace((0, 0.5), (2.9, 0.5), 30)
    for _ in range(4):
        nodes = experience.add(line, 0.1)
        experience.count(Tally.TRIES, nodes, east)
    experience.count(ending, nodes, east)
    experience.count(Tally.TRIES, experience.add(line[::-1], 0.1), -east)
    graph = experience.graph()
    extras = edges_of(graph, graph.costs - graph.seconds)
    assert extras.get((0, 1)) == pytest.approx(extra)
    assert extras[1, 0] == pytest.approx(0)


def test_a_bridge_does_not_join_the_path_under_it():
    experience = Experience(cell=0.2, rise=0.03)
    under = experience.add(np.linspace((-1, 0.1, 0), (1, 0.1, 0), 50), 0.02)
    over = experience.add(np.linspace((0.1, -1, 1), (0.1, 1, 1), 50), 0.02)
    assert np.isinf(seconds_from(experience.graph(), under[0])[over]).all()
