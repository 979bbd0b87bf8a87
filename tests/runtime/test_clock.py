import os

import pytest

from tests.rig import FakeClock
from tldr_robot.runtime.clock import Clock, Pacer, Watchdog


def test_deadlines_do_not_drift_and_missed_ones_are_skipped():
    clock, starts, results = FakeClock(), [], []
    pacer = Pacer(0.02, clock)
    for work in (0.003, 0.025, 0.001, 0.075, 0.001, 0):
        results.append(pacer.wait())
        starts.append(clock.now())
        clock.sleep(work)
    assert starts == pytest.approx([0, 0.02, 0.045, 0.06, 0.135, 0.16])
    assert [lateness for lateness, _ in results] == pytest.approx([0, 0, 0.005, 0, 0.055, 0], abs=1e-8)
    assert [skipped for _, skipped in results] == [0, 0, 0, 0, 3, 0]


def test_a_watchdog_discounts_the_time_it_slept_through():
    dog = Watchdog()
    looks = [(0, "a"), (0.004, "a"), (0.008, "a"), (5, "a"), (5.004, "b")]
    assert [dog.silence(*look) for look in looks] == pytest.approx([0, 0.004, 0.008, 0.018, 0])


@pytest.mark.skipif(not hasattr(os, "sched_getscheduler"), reason="needs Linux")
def test_priority_is_reported_truly_and_given_back():
    def is_realtime():
        return os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO

    with Clock().priority(1) as raised:
        assert is_realtime() == raised
    assert not is_realtime()
