"""Episodes spread over the cores. Each depends on its own description alone, so the order does not matter."""

import math
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Self

from rich.console import Console
from rich.progress import track

from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.child import python_command
from tldr_robot.cores import usable_cores
from tldr_robot.errors import RunError
from tldr_robot.evaluation.episode import Outcome, Runner
from tldr_robot.evaluation.protocol import Episode

_EPISODES_PER_WORKER = 3  # fewer would not repay the start of a process


class Pool:
    """Workers are fresh interpreters that take one episode, and give one outcome, per line of JSON."""

    def __init__(self, bundle: Bundle, workers: int | None = None) -> None:
        self.runner = Runner(bundle)
        self._bundle, self._most = bundle, workers or usable_cores()
        self._idle: SimpleQueue[subprocess.Popen[str]] = SimpleQueue()
        self._workers: list[subprocess.Popen[str]] = []
        self._cleanup = ExitStack()
        self._cleanup.callback(self.runner.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(self, episodes: Sequence[Episode], title: str = "Walking") -> list[Outcome]:
        """The outcomes, in the order of `episodes`. A terminal is shown a progress bar."""
        for episode in episodes:
            self.runner.simulator(episode.backend, episode.model)  # bad input is reported from here
        order = sorted(range(len(episodes)), key=lambda i: -math.hypot(*episodes[i].goal))  # long ones first
        outcomes = self._outcomes([episodes[i] for i in order])
        if sys.stderr.isatty():
            outcomes = iter(track(outcomes, title, len(order), console=Console(stderr=True), transient=True))
        found = dict(zip(order, outcomes, strict=True))
        return [found[i] for i in range(len(episodes))]

    def _outcomes(self, episodes: list[Episode]) -> Iterator[Outcome]:
        count = min(self._most, len(episodes) // _EPISODES_PER_WORKER)
        if count > 1 and not self._workers:
            self._start(count)
        return self._threads.map(self._ask, episodes) if self._workers else map(self.runner.run, episodes)

    def _start(self, count: int) -> None:
        # A copy, because the bundle's own folder may not exist yet, or may change meanwhile.
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="tldr-eval-")))
        (folder / paths.MANIFEST).write_text(self._bundle.manifest.model_dump_json(), encoding="utf-8")
        for name, graph in self._bundle.graphs.items():
            (folder / name).write_bytes(graph)
        self._threads = ThreadPoolExecutor(count)
        self._cleanup.callback(self._stop)
        command, environment = python_command(__name__, str(folder))
        for _ in range(count):
            pipe = subprocess.PIPE
            worker = subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, encoding="utf-8")
            self._workers.append(worker)
            self._idle.put(worker)

    def _stop(self) -> None:
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            with suppress(OSError), worker:  # closes its pipes and waits for it
                pass

    def _ask(self, episode: Episode) -> Outcome:
        worker, answer = self._idle.get(), ""
        assert worker.stdin and worker.stdout
        with suppress(OSError):
            print(episode.model_dump_json(), file=worker.stdin, flush=True)
            answer = worker.stdout.readline()
        self._idle.put(worker)
        if not answer.endswith("\n"):
            raise RunError(f"An evaluation process stopped with status {worker.wait()}.")
        return Outcome.model_validate_json(answer)


def _serve(folder: str) -> None:
    """A worker's life. It ends with its parent, whose pipe then closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.dup(1)
    os.dup2(2, 1)  # whatever a library prints stays out of the answers
    runner = Runner(Bundle.open(folder))
    with suppress(BrokenPipeError), open(answers, "w", encoding="utf-8") as out:
        for line in sys.stdin.buffer:
            print(runner.run(Episode.model_validate_json(line)).model_dump_json(), file=out, flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
