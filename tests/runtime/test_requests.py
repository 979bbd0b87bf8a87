"""Velocities, poses, sticks, keys and the battery, on the whole hardware path with a fake clock."""

import math
import os
import pty
import select
import sys
import termios
from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.bundles import make_bundle
from tests.rig import Rig
from tests.walking import Corners
from tldr_robot import InputError
from tldr_robot.runtime.teleop import Keys, Sticks
from tldr_robot.runtime.watch import Inbox, State


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return make_bundle(tmp_path_factory.mktemp("bundle"), encoder=False)


def warnings(rig):
    return " ".join(event.text for event in rig.events("warning"))


def test_a_velocity_from_before_the_robot_stood_is_dropped_and_a_later_one_lapses(a1, bundle):
    rig = Rig(a1)
    rig.when("standing up", lambda: rig.inbox.drive(0.5, 0, 0))
    rig.when("ready", lambda: rig.inbox.drive(0.5, 0.5, 0), after=1.5)
    rig.when("walking", rig.inbox.stop, after=1.3)
    result = rig.run(bundle, goals=(), stay=True)
    assert rig.states == ["standing up", "ready", "walking", "ready", "lying down", "damping"]
    ready, walking = (next(s.time for s in rig.snapshots if s.state == state) for state in ("ready", "walking"))
    assert walking - ready >= 1.5 and not result["safety_stop"] and "only forward" in warnings(rig)


def test_a_place_refuses_a_goal_in_a_wall_and_its_fence_lies_the_robot_down(a1, bundle):
    rig = Rig(a1)
    rig.when("walking", lambda: rig.inbox.go_to(0, 10))
    rig.when("walking", lambda: rig.inbox.set_pose(0, 9.5, 0), after=0.3)
    result = rig.run(bundle, guide=Corners())
    assert "A goal was refused. That is in a wall." in warnings(rig)
    assert "off the floor that was explored" in result["stop"] and rig.lay_down(a1)
    assert any(snapshot.route is not None for snapshot in rig.snapshots)


def test_the_round_fence_goes_with_the_start_when_the_robot_is_told_where_it_is(a1, tmp_path):
    bundle = make_bundle(tmp_path, encoder=False, poses=True)
    rig = Rig(a1, fence=5)
    rig.when("ready", lambda: rig.inbox.set_pose(20, 30, 1))
    rig.when("ready", lambda: rig.inbox.go_to(1, 1), after=0.2)
    rig.when("ready", lambda: rig.inbox.go_to(22, 30, math.pi), after=0.3)
    rig.when("walking", rig.inbox.stop)
    result = rig.run(bundle, goals=(), stay=True, await_pose=True)
    last = next(snapshot for snapshot in reversed(rig.snapshots) if snapshot.goal)
    assert warnings(rig).count("outside the fence") == 1 and not result["safety_stop"]
    assert (last.goal, last.goal_heading, last.pose) == ((22, 30), math.pi, pytest.approx((20, 30, 1)))
    assert math.hypot(*last.odometry) < 0.1


@pytest.mark.parametrize(("first", "then", "stood"), [(15, 9, True), (9, 9, False)])
def test_a_low_battery_lies_the_robot_down_or_keeps_it_down(a1, bundle, first, then, stood):
    rig = Rig(a1)
    read, battery = rig.backend.read, SimpleNamespace(charge=first)
    rig.backend.read = lambda: (reading := read()) and replace(reading, battery=battery.charge)
    rig.when("walking", lambda: setattr(battery, "charge", then))
    result = rig.run(bundle)
    assert "low battery: 9% is left" in result["stop"] and result["battery"] == 9
    assert rig.events("note")[0].text == f"The battery is at {first}%."
    assert (rig.lay_down(a1) and "15% is left" in warnings(rig)) if stood else not rig.stiff


def test_sticks_drive_only_after_they_were_centred_and_stop_when_the_remote_is_lost(a1, bundle):
    rig, given = Rig(a1), []
    drive = rig.inbox.drive
    rig.inbox.drive = lambda *velocity: (given.append(velocity), drive(*velocity))
    rig.robot.set(sticks=(0, 0, 0, 1))
    rig.when("ready", lambda: rig.robot.set(sticks=(0.05, 0, 0, -0.05)), after=1.2)
    rig.when("ready", lambda: rig.robot.set(sticks=(0, 1, 0, 0.56)), after=1.4)
    rig.when("walking", lambda: rig.robot.set(remote=False), after=0.7)
    rig.when("walking", rig.inbox.stop, after=1)
    rig.run(bundle, goals=(), stay=True, watchers=[Sticks(rig.inbox)], no_remote=True)
    assert len(given) > 30 and given[-1] == (0, 0, 0)
    assert given[:-1] == [pytest.approx((0.4, 0, -1))] * (len(given) - 1)


def test_keys_drive_while_they_repeat_and_the_terminal_is_given_back(monkeypatch):
    keyboard, terminal = pty.openpty()
    with open(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        before, inbox = termios.tcgetattr(terminal), Inbox()
        keys = Keys(inbox)

        def at(time, typed=b"", state=State.READY):
            if typed:
                os.write(keyboard, typed)
                assert select.select([terminal], [], [], 5)[0]
            keys.observe(SimpleNamespace(state=state, clock=time))
            return inbox.take_order()

        assert at(0, b"w\n", State.PASSIVE) is None and termios.tcgetattr(terminal) == before
        assert at(1) is None  # What was typed before the robot stood is forgotten.
        assert at(2, b"w") == at(2.6) == at(2.65, b"W") == (0.5, 0, 0)
        assert at(3) == (0, 0, 0) and at(3.1) is None
        assert at(4, b"8e") == (0.8, 0, -0.6) and at(4.1, b" ") == (0, 0, 0)
        assert at(5, b"\x1b[D") == (0, 0, 1) and at(5.1, b"\x1b[H") == (0, 0, 0)
        assert at(5.2, b"2\x1b[B") == (-0.2, 0, 0) and at(5.3, b"z") == (0, 0.2, 0)
        inbox.go_to(1, 0)
        assert at(6, b" ") == (0, 0, 0)
        keys.close()
        assert termios.tcgetattr(terminal) == before
    os.close(keyboard)


def test_the_inbox_refuses_numbers_that_are_not_finite():
    inbox = Inbox()
    for request in (inbox.go_to, inbox.drive, inbox.set_pose):
        with pytest.raises(InputError):
            request(1, 2, math.nan)
    assert inbox.take_order() is inbox.take_pose() is None
