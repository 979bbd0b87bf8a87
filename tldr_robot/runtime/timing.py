"""How punctual the control loop was."""

from collections import Counter
from typing import Any

import numpy as np

ON_TIME = 0.002
"""Seconds after its deadline within which a step counts as on time."""


def _percentiles(counts: Counter[float]) -> dict[str, float]:
    values, weights = zip(*(counts or {0.0: 1}).items(), strict=True)
    found = np.percentile(values, (50, 99, 99.9, 100), weights=weights, method="inverted_cdf").tolist()
    return dict(zip(("p50", "p99", "p99.9", "max"), found, strict=True))


def format_percentiles(milliseconds: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.2f}" for name, value in milliseconds.items()) + " ms"


class Timing:
    """Jitter is how long after its deadline a step began; latency is from then to its command.

    It counts how often each value came, to three figures, so that a long run takes no more memory than a short one.
    """

    def __init__(self) -> None:
        self._counts = Counter(dict.fromkeys(("steps", "on_time", "missed", "walking_steps", "walking_on_time"), 0))
        self._jitter, self._latency = Counter[float](), {walking: Counter[float]() for walking in (False, True)}
        self.realtime_priority = False

    def add(self, lateness: float, missed: int, latency: float, walking: bool) -> None:
        """A skipped deadline counts as a step that was not on time."""
        steps, on_time = 1 + missed, int(lateness <= ON_TIME)
        self._counts.update(steps=steps, on_time=on_time, missed=missed)
        self._counts.update(walking_steps=walking * steps, walking_on_time=walking * on_time)
        for counts, seconds in ((self._jitter, lateness), (self._latency[walking], latency)):
            counts[float(f"{round(1000 * seconds, 3):.3g}")] += 1

    def summary(self) -> dict[str, Any]:
        """Latency is of walking steps, if there were any."""
        jitter, latency = map(_percentiles, (self._jitter, self._latency[True] or self._latency[False]))
        return {**self._counts, "jitter_ms": jitter, "latency_ms": latency, "realtime_priority": self.realtime_priority}
