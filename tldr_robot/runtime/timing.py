"""How punctual the control loop was."""

from array import array
from typing import Any

import numpy as np

ON_TIME = 0.002
"""Seconds after its deadline within which a step counts as on time."""


def _percentiles(seconds: np.ndarray) -> dict[str, float]:
    values = np.percentile(seconds * 1000, (50, 99, 99.9, 100)).round(3).tolist() if seconds.size else [0.0] * 4
    return dict(zip(("p50", "p99", "p99.9", "max"), values, strict=True))


def format_percentiles(milliseconds: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.2f}" for name, value in milliseconds.items()) + " ms"


class Timing:
    """Jitter is how long after its deadline a step began; latency is from then to its command."""

    def __init__(self) -> None:
        self._rows = array("f")
        self.realtime_priority = False

    def add(self, lateness: float, missed: int, latency: float, walking: bool) -> None:
        self._rows.extend((lateness, missed, latency, walking))

    def summary(self) -> dict[str, Any]:
        """A skipped deadline counts as a step that was not on time. Latency is of walking steps."""
        lateness, missed, latency, walking = np.array(self._rows, float).reshape(-1, 4).T
        walking, on_time = walking > 0, lateness <= ON_TIME
        return {
            "steps": int((1 + missed).sum()),
            "on_time": int(on_time.sum()),
            "missed": int(missed.sum()),
            "walking_steps": int((1 + missed)[walking].sum()),
            "walking_on_time": int(on_time[walking].sum()),
            "jitter_ms": _percentiles(lateness),
            "latency_ms": _percentiles(latency[walking] if walking.any() else latency),
            "realtime_priority": self.realtime_priority,
        }
