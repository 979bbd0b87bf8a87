"""What comes before the first packet: the questions, and everything that can be refused."""

import os
import sys
from contextlib import closing

import pytest

from tests.bundles import make_bundle
from tests.rig import FakeClock
from tldr_robot import InputError
from tldr_robot.hardware.udp import LOOPBACK, UdpTransport
from tldr_robot.runtime.console import Question, ask_before_contact
from tldr_robot.runtime.watch import Inbox
from tldr_robot.session import run


@pytest.fixture
def typist(monkeypatch):
    """The far end of a pipe that is standard input."""
    near, far = os.pipe()
    with open(near) as stdin, open(far, "wb", buffering=0) as file:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield file


@pytest.fixture
def on_a1(tmp_path):
    """`run` on a robot that must be sent nothing."""
    with closing(UdpTransport.bind(LOOPBACK, 0)) as robot:
        usual = {
            "bundle": make_bundle(tmp_path / "b", poses=True),
            "backend": "a1",
            "address": robot.address,
            "allow_unready": True,
        }
        yield lambda **options: run(**usual | {"goals": [(1, 0)]} | options)
        assert not list(robot.receive())


def ask(inbox, *actions, **options):
    """The answer and the time that it took, with one of `actions` done after each second."""
    clock = FakeClock()
    for second, action in enumerate(actions, 1):
        clock.tickers.append(lambda now, second=second, action=action: round(now, 3) == second and action())
    return ask_before_contact(inbox, clock, **options), pytest.approx(clock.now(), abs=0.05)


def stopped():
    inbox = Inbox()
    inbox.stop()
    return inbox


def test_only_a_bare_enter_goes_on_and_it_does_not_arm(typist, capsys):
    inbox, typed = Inbox(), iter([b"n", b"\n", b"\n"])
    assert ask(inbox, *[lambda: typist.write(next(typed))] * 3) == (True, 3)
    assert not inbox.armed
    assert "it will sink" in capsys.readouterr().err


@pytest.mark.parametrize(("request_", "answer"), [("arm", True), ("stop", False), ("damp", False)])
def test_a_program_answers_through_the_inbox_with_no_keyboard(typist, request_, answer):
    inbox = Inbox()
    typist.close()
    assert ask(inbox, getattr(inbox, request_), by_program=True) == (answer, 1)


@pytest.mark.parametrize(("piped", "ends"), [(b"", True), (b"\n", True), (b"\n\n", True), (b"\n" * 9000, False)])
def test_lines_that_did_not_wait_for_the_question_answer_nothing(typist, on_a1, piped, ends):
    typist.write(piped)
    if ends:
        typist.close()
    with pytest.raises(InputError, match="--yes"):
        on_a1()


def test_one_answer_is_not_kept_for_the_next_question(typist):
    first = Question("One?")
    typist.write(b"\n\n")
    assert first.agreed()
    second = Question("Two?")
    assert not second.agreed()
    typist.write(b"\n")
    assert second.agreed()


def test_a_run_that_is_stopped_at_the_question_sends_nothing_and_leaves_no_log(typist, on_a1, tmp_path):
    result = on_a1(inbox=stopped(), log=tmp_path / "a.mcap")
    assert (result["stop"], result["reached"], result["goals"], result["packets"]["sent"]) == (
        "a stop request",
        0,
        1,
        0,
    )
    assert set(result) == set(run(tmp_path / "b", [(0, 0)], quiet=True)) and not (tmp_path / "a.mcap").exists()


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        (
            {"goals": [(3, 4, 1.5708), (3, 0)]},
            ["/b\n", "(3, 4) facing 90°, (3, 0)", "9.0 m", "0.6 m/s", "8 m from the"],
        ),
        ({"goals": [(9, 0)], "max_speed": 1.2}, ["1.2 m/s", "10 m from the start"]),
        ({"goals": [(30, 0)], "limits": {"fence": 40}, "trust_odometry": True}, ["30.0 m", "40 m from the start"]),
        ({"goals": [(0.1, 0)] * 20 + [(2, 0)]}, ["and 9 more; the farthest is (2, 0)", "5 m from the start"]),
    ],
)
def test_the_question_shows_the_bundle_goals_distance_speed_and_fence(typist, on_a1, capsys, options, shown):
    on_a1(inbox=stopped(), **options)
    plan = capsys.readouterr().err.partition("Press Enter")[0]
    assert all(text in plan for text in shown), plan


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bundle": None}, "a bundle that you name"),
        ({"goals": [(3.2, 90)], "trust_odometry": True}, "outside the fence of 10 m"),
        ({"goals": [(3, 0)], "limits": {"fence": 2}}, "outside the fence of 2 m"),
        ({"goals": [(4, 0), (0, 0), (4, 0)]}, "12.0 m long.*--trust-odometry"),
        ({"bundle": "a1-pretrained", "allow_unready": False, "max_speed": 1.4}, "measured at 1.25 m/s"),
        ({"log": "/proc/a.mcap"}, "Cannot write the log"),
        ({"log": "."}, "already exists"),
        ({"video": "/proc/a.mp4"}, "Cannot write"),
        ({"video": "a.avi"}, "must end in"),
        ({"ros": 999}, "--ros"),
        ({"ros": True, "ros_interface": "nowhere0"}, "nowhere0"),
        ({"get_up": True}, "recovery.onnx"),
    ],
)
def test_what_can_be_refused_is_refused_before_the_first_packet_even_with_yes(on_a1, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        on_a1(**{"yes": True, "log": tmp_path / "a.mcap"} | options)
    assert not (tmp_path / "a.mcap").exists()
