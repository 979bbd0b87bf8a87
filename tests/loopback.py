"""DDS for tests: loopback only, with no multicast, and never domain 0."""

import os
import time

from tldr_robot.dds.network import Network

# Tests that run at once in several processes must not hear each other.
NETWORK = Network(10 + os.getpid() % 90)


def eventually(condition, seconds=20):
    """The first true value of `condition()`. The wait is long only on a busy computer."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "it did not happen"
        time.sleep(0.01)
    return value
