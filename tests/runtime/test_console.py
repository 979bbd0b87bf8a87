"""The question that comes before the first packet."""

import os
import sys

import pytest

from tests.bundles import make_bundle
from tests.rig import FakeClock
from tldr_robot.hardware.udp import LOOPBACK, UdpTransport
from tldr_robot.runtime.console import GRACE_SECONDS, ask_before_contact
from tldr_robot.runtime.keyboard import Answer, Keyboard
from tldr_robot.runtime.watch import Inbox
from tldr_robot.session import run


@pytest.fixture
def typist(monkeypatch):
    """The far end of a pipe that is standard input."""
    near, far = os.pipe()
    with open(near) as stdin, open(far, "wb", buffering=0) as file:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield file


def ask(inbox, action, keyboard=None):
    """The answer and the time that it took, with `action` done after one second."""
    clock = FakeClock()
    clock.tickers.append(lambda now: round(now, 3) == 1 and action())
    return ask_before_contact(inbox, keyboard or Keyboard(), clock), pytest.approx(clock.now(), abs=0.05)


def test_only_a_bare_enter_goes_on_and_it_does_not_arm(typist, capsys):
    inbox = Inbox()
    typist.write(b"no\n")
    assert ask(inbox, lambda: typist.write(b"\n")) == (True, 1)
    assert not inbox.armed
    assert "it will sink" in capsys.readouterr().err


@pytest.mark.parametrize(("request_", "answer"), [("arm", True), ("stop", False), ("damp", False)])
def test_a_program_answers_through_the_inbox(typist, request_, answer):
    inbox = Inbox()
    assert ask(inbox, getattr(inbox, request_)) == (answer, 1)


def test_with_no_keyboard_there_is_time_to_stop_it(typist):
    assert ask(Inbox(), typist.close) == (True, 1 + GRACE_SECONDS)


def test_each_line_answers_one_question(typist):
    keyboard = Keyboard()
    typist.write(b"\n\n")
    assert ask(Inbox(), print, keyboard) == (True, 0)
    assert [keyboard.answer(), keyboard.answer()] == [Answer.ENTER, None]
    typist.close()
    assert keyboard.answer() is Answer.NO_KEYBOARD and keyboard.piped_enter


def test_a_run_that_is_stopped_at_the_question_sends_nothing(typist, tmp_path):
    inbox, robot = Inbox(), UdpTransport.bind(LOOPBACK, 0)
    inbox.stop()
    result = run(make_bundle(tmp_path), [(1, 0)], backend="a1", address=robot.address, allow_unready=True, inbox=inbox)
    assert not list(robot.receive())
    robot.close()
    assert (result["stop"], result["reached"], result["packets"]["sent"]) == ("a stop request", 0, 0)
    assert set(result) == set(run(tmp_path, [(0, 0)], quiet=True))
