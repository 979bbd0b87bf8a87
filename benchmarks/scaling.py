"""How PPO's speed grows with the cores, and where its time goes.

    python benchmarks/scaling.py [--set KEY=VALUE]...

Each case trains the A1 past φ's early updates and is then timed, with no validation and no checkpoint. Rollouts keep
the length `ppo.rollout_steps`. The cases take turns, so that a change in the machine's speed touches all of them.
"""

import argparse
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
from tldr_robot.training import workers
from tldr_robot.training.ppo_trainer import PpoTrainer, envs_per_rank
from tldr_robot.training.run_folder import Run
from tldr_robot.training.settings import load_settings

WARM_UP_ROUNDS, ROUNDS, TURNS = 14, 8, 5
PRODUCTS = ("aten::mm", "aten::addmm", "aten::bmm", "aten::mv", "aten::addmv")


class Case:
    """A trainer, and the seconds that its first rank spends in physics and in exchanges with the others."""

    def __init__(self, trainer: PpoTrainer) -> None:
        self.trainer, self.spent, self.rates, self.turns = trainer, Counter[str](), [], []
        trainer.start()
        for _ in range(WARM_UP_ROUNDS):
            trainer.step()
        trainer.task.simulate = self._timed("physics", trainer.task.simulate)
        trainer.ranks._call = self._timed("exchanges", trainer.ranks._call)

    def _timed(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> None:
            start = time.perf_counter()
            function(*arguments)
            self.spent[name] += time.perf_counter() - start

        return timed

    def turn(self) -> None:
        self.trainer.step()  # The other ranks collected this round while they waited.
        start, steps = time.perf_counter(), self.trainer.count.steps
        self.spent.clear()
        for _ in range(ROUNDS):
            self.trainer.step()
        seconds = time.perf_counter() - start
        self.rates.append((self.trainer.count.steps - steps) / seconds)
        self.turns.append({name: value / seconds for name, value in self.spent.items()} | {"round": seconds / ROUNDS})

    def median(self, name: str) -> float:
        return statistics.median(turn.get(name, 0) for turn in self.turns)

    def product_share(self) -> float:
        """The profiler times the matrix products. Its own cost is left out, by dividing by an unprofiled round."""
        with torch.profiler.profile(activities=[torch.profiler.ProfilerActivity.CPU]) as profile:
            for _ in range(4):
                self.trainer.step()
        seconds = sum(event.self_cpu_time_total for event in profile.key_averages() if event.key in PRODUCTS) / 4e6
        return seconds / self.median("round")


@contextmanager
def case(overrides: dict[str, Any]) -> Iterator[Case]:
    settings = load_settings("a1", "a1", overrides={"learner": "ppo", "ppo.max_growth": 1, **overrides})
    run, safety = Run(Path(), find_task("a1"), settings), Safety(settings.safety)
    with workers.lead(run, safety) as ranks:
        yield Case(PpoTrainer(run.spec, settings, safety, ranks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    overrides, cores = parse_overrides(parser.parse_args().set), usable_cores()
    with case(overrides | {"cores": 1}) as one, case(overrides) as several:
        envs, rollout = one.trainer.task.envs, one.trainer.settings.ppo.rollout_steps
        with case(overrides | {"cores": 1, "collect.envs": envs_per_rank(envs, envs)}) as least:
            for _ in range(TURNS):
                for each in (one, several, least):
                    each.turn()
                    time.sleep(0.2)  # Until the other ranks have collected, and wait.
        for name, each in (("One core", one), (f"{cores} cores", several)):
            print(
                f"{name}: {statistics.median(each.rates):,.0f} steps/s; physics {each.median('physics'):.0%}, "
                f"matrix products {each.product_share():.0%}, exchanges and waiting {each.median('exchanges'):.0%}"
            )
    print(f"Speed-up: {statistics.median(b / a for a, b in zip(one.rates, several.rates, strict=True)):.2f}x")

    # A round takes a fixed time, a time for each simulation, and exchanges that grow with the logarithm of the ranks.
    per_env = (one.median("round") - least.median("round")) / (envs - least.trainer.task.envs)
    fixed, exchange = one.median("round") - per_env * envs, several.median("exchanges") * several.median("round")
    print(f"The share of a round on one core that more ranks do not divide: {fixed / one.median('round'):.0%}")
    for count in (8, 32):
        own = envs_per_rank(envs, count)
        seconds = fixed + per_env * own + exchange * (count.bit_length() - 1) / max(1, cores.bit_length() - 1)
        print(
            f"Predicted for {count} cores: {count * own * rollout / seconds / statistics.median(one.rates):.1f}x the "
            f"steps a second of one, in {one.median('round') / seconds:.1f}x the rounds"
        )


if __name__ == "__main__":
    main()
