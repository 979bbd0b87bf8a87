"""How PPO's speed grows with the cores, and where its time goes.

    python benchmarks/scaling.py [--set KEY=VALUE]...

Each case trains the A1 past φ's early updates and is then timed, with no validation and no checkpoint. Rollouts keep
the length `ppo.rollout_steps`. The cases take turns, so that a change in the machine's speed touches all of them.
"""

import argparse
import math
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from tldr_robot.config.loading import parse_overrides
from tldr_robot.cores import usable_cores
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.parallel import workers
from tldr_robot.training.runner import Runner
from tldr_robot.training.settings import load_settings
from tldr_robot.training.stored.checkpoint import share
from tldr_robot.training.stored.run_folder import Run

WARM_UP_ROUNDS, ROUNDS, TURNS = 12, 6, 7
PRODUCTS = ("aten::mm", "aten::addmm", "aten::bmm", "aten::mv", "aten::addmv")


class Case:
    """A runner, and the seconds that its first rank spends in physics and in exchanges with the others."""

    def __init__(self, runner: Runner) -> None:
        self.runner, self.spent, self.rates, self.turns = runner, Counter[str](), [], []
        share(runner)
        runner.start()
        for _ in range(WARM_UP_ROUNDS):
            runner.step()
        runner.task.simulate = self._timed("physics", runner.task.simulate)
        runner.ranks._call = self._timed("exchanges", runner.ranks._call)

    def _timed(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> None:
            start = time.perf_counter()
            function(*arguments)
            self.spent[name] += time.perf_counter() - start

        return timed

    def turn(self) -> None:
        self.runner.step()  # The other ranks collected this round while they waited.
        start, steps = time.perf_counter(), self.runner.count.steps
        self.spent.clear()
        for _ in range(ROUNDS):
            self.runner.step()
        seconds = time.perf_counter() - start
        self.rates.append((self.runner.count.steps - steps) / seconds)
        self.turns.append({name: value / seconds for name, value in self.spent.items()} | {"round": seconds / ROUNDS})

    def median(self, name: str) -> float:
        return statistics.median(turn.get(name, 0) for turn in self.turns)

    def product_share(self) -> float:
        """The profiler times the matrix products. Its own cost is left out, by dividing by an unprofiled round."""
        with torch.profiler.profile(activities=[torch.profiler.ProfilerActivity.CPU]) as profile:
            for _ in range(4):
                self.runner.step()
        seconds = sum(event.self_cpu_time_total for event in profile.key_averages() if event.key in PRODUCTS) / 4e6
        return seconds / self.median("round")


@contextmanager
def case(overrides: dict[str, Any]) -> Iterator[Case]:
    settings = load_settings("a1", "a1", overrides={"learner": "ppo", "ppo.max_growth": 1, **overrides})
    run, safety = Run(Path(), find_task("a1"), settings), Safety(settings.safety)
    with workers.lead(run, safety) as ranks:
        yield Case(Runner(run.spec, settings, safety, ranks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    overrides, cores = parse_overrides(parser.parse_args().set), usable_cores()
    with case(overrides | {"cores": 1}) as one, case(overrides) as several:
        for _ in range(TURNS):
            for each in (one, several):
                each.turn()
                time.sleep(0.2)  # Until the other ranks have collected, and wait.
        for name, each in (("One core", one), (f"{cores} cores", several)):
            print(
                f"{name}: {statistics.median(each.rates):,.0f} steps/s; physics {each.median('physics'):.0%}, "
                f"matrix products {each.product_share():.0%}, exchanges and waiting {each.median('exchanges'):.0%}"
            )
    print(f"Speed-up: {statistics.median(b / a for a, b in zip(one.rates, several.rates, strict=True)):.2f}x")

    # Each rank does the same work, and the time in exchanges is taken to grow with the logarithm of the ranks.
    exchanges = several.median("exchanges")
    for count in (8, 32):
        slowdown = 1 - exchanges + exchanges * math.log(count) / math.log(max(2, cores))
        speed = count / cores * statistics.median(several.rates) / slowdown / statistics.median(one.rates)
        print(f"Predicted for {count} cores: {speed:.1f}x the steps a second of one")


if __name__ == "__main__":
    main()
