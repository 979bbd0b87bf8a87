"""Counting what happens in training, and writing it down as JSON lines and TensorBoard events."""

import json
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import SupportsFloat

import numpy as np

from tldr_robot.files import write_text
from tldr_robot.training.stored import migrate

FORMAT = 2
METRICS_FILE = "metrics.jsonl"


class Means:
    """The mean of each named value since the last `take`."""

    def __init__(self) -> None:
        self.values: defaultdict[str, list[float]] = defaultdict(list)

    def add(self, values: Mapping[str, SupportsFloat]) -> None:
        for name, value in values.items():
            self.values[name].append(float(value))

    def add_row(self, group: str, names: Sequence[str], row: np.ndarray) -> None:
        self.add({f"{group}/{name}": value for name, value in zip(names, row.tolist(), strict=True)})

    def take(self) -> dict[str, float]:
        means = {name: sum(values) / len(values) for name, values in self.values.items()}
        self.values.clear()
        return means


def read_metrics(folder: Path) -> list[dict[str, float]]:
    """The whole lines of a run's metrics. A line that a crash cut short is left out."""
    file = folder / METRICS_FILE
    rows = []
    for line in file.read_bytes().splitlines() if file.is_file() else []:
        try:
            row = json.loads(line)
        except ValueError:
            continue
        if isinstance(row, dict) and isinstance(row.get("steps"), int):
            rows.append(migrate.metrics(row) | {"format": FORMAT})
    return rows


class MetricsLog:
    """Goes on from `steps`: what an interrupted run logged after its last checkpoint is dropped."""

    def __init__(self, folder: Path, steps: int) -> None:
        from tensorboard.compat.proto.event_pb2 import Event, SessionLog
        from tensorboard.summary.writer.record_writer import RecordWriter

        kept = "".join(json.dumps(row) + "\n" for row in read_metrics(folder) if row["steps"] <= steps)
        write_text(folder / METRICS_FILE, kept)
        # Unbuffered and on this thread, so that a full disk is reported where it happens.
        self.lines = (folder / METRICS_FILE).open("ab", buffering=0)
        self.events = RecordWriter((folder / f"events.out.tfevents.{time.time_ns()}").open("wb", buffering=0))
        restart = SessionLog(status=SessionLog.START)
        for event in (Event(file_version="brain.Event:2"), Event(step=steps + 1, session_log=restart)):
            event.wall_time = time.time()
            self.events.write(event.SerializeToString())

    def write(self, steps: int, values: Mapping[str, float]) -> None:
        from tensorboard.compat.proto.event_pb2 import Event

        self.lines.write(json.dumps({"format": FORMAT, "steps": steps, **values}).encode() + b"\n")
        event = Event(wall_time=time.time(), step=steps)
        for name, value in values.items():
            event.summary.value.add(tag=name, simple_value=value)
        self.events.write(event.SerializeToString())

    def close(self) -> None:
        self.lines.close()
        self.events.close()
