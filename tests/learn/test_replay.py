import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.trainers import fast
from tldr_robot.errors import InputError
from tldr_robot.learn.data.replay import Layout, Replay, check_fits

AT = Layout(state=2, critic_obs=1, action=1)
PURSUED = -1


def filled(episodes, capacity=50, exploring=False):
    """A state is (episode number, time), and each step earns safety rewards of −1, −2 and −3."""
    replay = Replay(capacity, AT, np.random.default_rng(0))
    for number, (steps, falls) in enumerate(episodes):
        rows = np.zeros((steps + 1, AT.width), np.float32)
        rows[:, 0], rows[:, 1] = number, np.arange(steps + 1)
        rows[:, AT.safety] = -rows[:, 1:2] * [1, 2, 3]
        rows[:, AT.goal], rows[:, AT.exploring], rows[-1, AT.fallen] = PURSUED, exploring, falls
        replay.add(rows)
    return replay


episode_lists = st.lists(st.tuples(st.integers(1, 20), st.booleans()), min_size=1, max_size=30)


@given(episode_lists, st.integers(1, 5))
def test_hindsight_goals_and_stretches_stay_in_the_episode_across_the_wrap(episodes, steps):
    batch = filled(episodes).sample(200, steps, future_share=1, random_share=0)
    number, time = batch.state.numpy().astype(int).T
    length, falls = np.array(episodes)[number].T
    for other in (batch.goal, batch.next_state, batch.later_state):
        np.testing.assert_array_equal(other[:, 0], number)
    goal_time = batch.goal[:, 1].numpy()
    assert (goal_time <= length - falls).all()  # never the fallen state
    assert ((goal_time > time) | ((time == length - 1) & (falls == 1))).all()
    taken = np.minimum(steps, length - time)
    np.testing.assert_array_equal(batch.next_state[:, 1], time + 1)
    np.testing.assert_array_equal(batch.later_state[:, 1], time + taken)
    np.testing.assert_array_equal(batch.steps, taken)
    np.testing.assert_array_equal(batch.safety, -taken[:, None] * [1, 2, 3])
    np.testing.assert_array_equal(batch.fell, falls * (time + taken == length))


def test_the_whole_future_is_drawn_evenly():
    batch = filled([(4, False)]).sample(20_000, 1, 1, 0)
    goals = batch.goal[batch.state[:, 1] == 0, 1].long()
    np.testing.assert_allclose(goals.bincount() / len(goals), [0, 0.25, 0.25, 0.25, 0.25], atol=0.02)


@pytest.mark.parametrize(("exploring", "kept"), [(False, 0.2), (True, 0)])
def test_shares_of_relabelling(exploring, kept):
    batch = filled([(9, False)] * 100, 2000, exploring).sample(10_000, 1, future_share=0.5, random_share=0.3)
    pursued, same = batch.goal[:, 0] == PURSUED, batch.goal[:, 0] == batch.state[:, 0]
    assert pursued.float().mean() == pytest.approx(kept, abs=0.015)
    assert same.float().mean() == pytest.approx(0.7 - kept, abs=0.02)


@pytest.mark.parametrize(("recency", "share"), [(1, 0.25), (2, 0.5)])
def test_share_of_samples_from_the_newest_quarter(recency, share):
    replay = filled([(9, False)] * 150, capacity=1000)
    replay.recency = recency
    assert (replay.sample_states(10_000)[:, 0] >= 125).float().mean() == pytest.approx(share, abs=0.03)


def test_episodes_come_back_oldest_first():
    episodes = filled([(19, False)] * 4).episodes()
    assert [(int(e[0, 0]), len(e)) for e in episodes] == [(1, 10), (2, 20), (3, 20)]


def test_a_replay_larger_than_memory_is_refused():
    with pytest.raises(InputError, match=r"collect\.replay_size"):
        check_fits(fast("collect", replay_size=10**13), 4 * AT.width)
