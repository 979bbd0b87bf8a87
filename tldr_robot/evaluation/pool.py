"""Episodes spread over the cores. Each depends on its own description alone, so the order does not matter."""

import math
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Self

import loky
from rich.console import Console
from rich.progress import track

from tldr_robot.bundle.reader import Bundle
from tldr_robot.cores import usable_cores
from tldr_robot.errors import InputError, RunError
from tldr_robot.evaluation.episode import Score, Scorer
from tldr_robot.evaluation.protocol import Episode

_EPISODES_PER_WORKER = 3  # fewer would not repay the start of a process
_IDLE_SECONDS = 10  # This also ends the workers of a parent that was killed.
_FEEDER_SECONDS = 3  # The thread that feeds the workers may be stuck writing to one that was killed.
_runner: Scorer  # A worker's own.


def _begin(bundle: Bundle) -> None:
    global _runner
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # Whatever a library prints stays out of `--json`.
    _runner = Scorer(bundle)


def _run(episode: Episode) -> Score:
    return _runner.run(episode)


class Pool:
    """Unlike the standard library's, loky's workers do not import the user's script, which so needs no main guard."""

    def __init__(self, bundle: Bundle, workers: int | None = None) -> None:
        self.runner, self._workers = Scorer(bundle), workers or usable_cores()
        self._earlier_threads = set(threading.enumerate())
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        self._executor = loky.ProcessPoolExecutor(
            self._workers, timeout=_IDLE_SECONDS, initializer=_begin, initargs=(bundle,), env=threads
        )

    def backends(self) -> tuple[list[str], str | None]:
        """MuJoCo and a second engine; or else MuJoCo, and why there is no second.

        PyBullet comes first where it is installed, because it has a model of the A1 that is not ours.
        """
        for name in ("pybullet", "motrix"):
            try:
                self.runner.simulator(name)
                return ["sim", name], None
            except InputError as error:
                lacking = " ".join(str(error).splitlines())
        return ["sim"], lacking

    def run(self, episodes: Sequence[Episode], title: str = "Walking") -> list[Score]:
        """The scores, in the order of `episodes`. A terminal is shown a progress bar."""
        for episode in episodes:
            self.runner.simulator(episode.backend, episode.model)  # bad input is reported from here
        order = sorted(range(len(episodes)), key=lambda i: -math.hypot(*episodes[i].goal))  # long ones first
        ordered, spread = [episodes[i] for i in order], min(self._workers, len(order) // _EPISODES_PER_WORKER) > 1
        try:
            scores = self._executor.map(_run, ordered) if spread else map(self.runner.run, ordered)
            if sys.stderr.isatty():
                scores = track(scores, title, len(order), console=Console(stderr=True), transient=True)
            found = dict(zip(order, scores, strict=True))
        except loky.BrokenProcessPool as error:
            raise RunError(f"An evaluation process stopped. {str(error).splitlines()[0]}") from None
        return [found[i] for i in range(len(episodes))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown(kill_workers=True)
        # The daemon thread that fed the workers frees semaphores as it ends. An exit meanwhile is warned of a leak.
        for thread in set(threading.enumerate()) - self._earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(_FEEDER_SECONDS)
        self.runner.close()
