import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from tldr_robot.learn import ranks
from tldr_robot.learn.ranks import RankError, Ranks


def test_two_ranks_get_the_same_mean_of_more_than_a_socket_holds_though_one_is_late():
    values = torch.randn(2, 1_000_000, generator=torch.Generator().manual_seed(0))

    def take_part(number, end):
        time.sleep(0.05 * number)
        with end:
            return [Ranks(number, 2, end).mean([values[number] + turn])[0] for turn in range(2)]

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(take_part, range(2), socket.socketpair())
    for turn in range(2):
        assert torch.equal(first[turn], second[turn])
        torch.testing.assert_close(first[turn], values.mean(0) + turn)


@pytest.mark.parametrize("closed", [True, False])
def test_a_partner_that_has_ended_or_is_silent_is_an_error(closed, monkeypatch):
    monkeypatch.setattr(ranks, "PATIENCE_SECONDS", 0.05)
    ours, theirs = socket.socketpair()
    with ours, theirs, pytest.raises(RankError):
        if closed:
            theirs.close()
        Ranks(0, 2, ours).mean([torch.ones(3)])
