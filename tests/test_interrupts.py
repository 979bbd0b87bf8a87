"""Each way of ending a command lets it save its work."""

import os
import pty
import signal
import subprocess
import sys

import pytest

from tldr_robot import interrupts


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_each_signal_is_an_interrupt(number):
    with pytest.raises(KeyboardInterrupt), interrupts.raised():
        signal.raise_signal(number)
    with interrupts.deferred() as asked:
        signal.raise_signal(number)
        signal.raise_signal(signal.SIGHUP)
        assert asked.is_set()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_nohup_still_holds():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with interrupts.deferred() as asked:
            signal.raise_signal(signal.SIGHUP)
        assert not asked.is_set()
    finally:
        signal.signal(signal.SIGHUP, before)


def test_work_is_saved_after_the_terminal_has_gone(tmp_path):
    program = (
        "import sys, time; from tldr_robot import interrupts\n"
        "with interrupts.deferred() as asked:\n"
        "    print('ready', flush=True)\n"
        "    while not asked.is_set(): time.sleep(0.01)\n"
        "    print('saving', flush=True)\n"
        "    open(sys.argv[1], 'w').close()"
    )
    terminal, its_end = pty.openpty()
    with subprocess.Popen([sys.executable, "-c", program, tmp_path / "saved"], stdout=its_end, stderr=its_end) as child:
        os.close(its_end)
        os.read(terminal, 5)
        os.close(terminal)
        child.send_signal(signal.SIGHUP)
    assert child.returncode == 0 and (tmp_path / "saved").exists()
