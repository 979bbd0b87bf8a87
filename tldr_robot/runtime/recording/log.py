"""A run as an MCAP file of JSON messages: every control step, every event, and on a real robot every packet."""

import base64
import json
import math
import os
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from mcap.records import Channel, Message, Metadata
from mcap.stream_reader import StreamReader
from mcap.writer import Writer

from tldr_robot.bundle.manifest import Manifest
from tldr_robot.config.schema import validate
from tldr_robot.errors import InputError, check_format
from tldr_robot.robot.drawing import Drawing
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.console import say
from tldr_robot.runtime.recording.background import BackgroundWatcher
from tldr_robot.runtime.recording.foxglove import TOPICS, FoxgloveScene
from tldr_robot.runtime.recording.foxglove_schemas import BYTES, FLAG, NUMBER, SCHEMAS, TEXT
from tldr_robot.runtime.watch import Snapshot
from tldr_robot.version import __version__

FORMAT = 2
_METADATA = "tldr-robot"
_FLUSH_SECONDS, _LIDAR_SECONDS = 0.2, 0.5
_NUMBERS = {"type": "array", "items": NUMBER}
_SENSORS = (
    *("orientation", "angular_velocity", "acceleration"),
    *("joint_position", "joint_velocity", "joint_torque", "foot_force", "temperature"),
)
CHANNELS: dict[str, dict[str, Any]] = {
    "/state": dict.fromkeys(_SENSORS, _NUMBERS) | {"buttons": {"type": "array", "items": TEXT}, "battery": NUMBER},
    "/health": dict.fromkeys(("motor_mode", "motor_error", "motor_reserve", "euler", "sticks"), _NUMBERS)
    | dict.fromkeys(("imu_temperature", "tick"), NUMBER)
    | dict.fromkeys(("remote", "low_level"), FLAG),
    "/command": dict.fromkeys(("target", "kp", "kd"), _NUMBERS) | {"state": TEXT},
    "/navigation": dict.fromkeys(("pose", "true_pose", "odometry", "goal"), _NUMBERS)
    | dict.fromkeys(("goal_heading", "steps_to_go", "reached"), NUMBER),
    "/route": {"points": {"type": "array", "items": {"type": "object", "properties": {"x": NUMBER, "y": NUMBER}}}},
    "/lidar": dict.fromkeys(("scan", "obstacles"), _NUMBERS),
    "/timing": dict.fromkeys(("jitter", "latency"), NUMBER),
    "/events": dict.fromkeys(("kind", "text"), TEXT) | {"fall": FLAG},
    "/wire/state": {"packet": BYTES},
    "/wire/command": {"packet": BYTES},
}
"""Each channel's fields. Every message also has `time`. A value that is unknown or not finite is left out."""


class PacketSource(Protocol):
    def take(self) -> list[tuple[float, bytes, bool]]:
        """Each packet since the last call: its monotonic time, its bytes, and whether it went to the robot."""


def _encode(fields: dict[str, Any]) -> bytes:
    kept = {}
    for name, value in fields.items():
        if isinstance(value, np.ndarray | tuple):
            array = np.asarray(value, float)
            value = array.round(6).tolist() if np.isfinite(array).all() else None
        if value is not None and (not isinstance(value, float) or math.isfinite(value)):
            kept[name] = value
    return json.dumps(kept, separators=(",", ":")).encode()


class LogWriter(BackgroundWatcher):
    """Chunks reach the disk several times a second and at each event, so a crash loses only the last.

    Raises:
        InputError: The file exists, or cannot be written.
    """

    def __init__(
        self,
        path: Path,
        manifest: Manifest,
        settings: dict[str, Any],
        tap: PacketSource | None = None,
        scene: Scene | None = None,
    ) -> None:
        try:
            self._file = path.open("xb")
            try:
                self._begin(manifest, settings)
            except OSError:
                self._file.close()
                path.unlink()
                raise
        except FileExistsError:
            raise InputError(f"{path} already exists. Remove it, or give the log another name.") from None
        except OSError as error:
            why = error.strerror if path.parent.is_dir() else f"there is no folder {path.parent}"
            raise InputError(f"Cannot write the log {path}: {why}.") from None
        self._foxglove = FoxgloveScene(Drawing(manifest.robot, scene)) if manifest.robot else None
        self._path, self._tap = path, tap
        self._epoch, self._flushed, self._lidar_due = 0, time.monotonic(), 0.0
        self.last: Snapshot | None = None
        super().__init__(realtime=tap is not None)

    def _begin(self, manifest: Manifest, settings: dict[str, Any]) -> None:
        self._writer = writer = Writer(self._file)
        writer.start(library=f"tldr-robot {__version__}")
        about = {"format": str(FORMAT), "manifest": manifest.model_dump_json(), "settings": json.dumps(settings)}
        writer.add_metadata(_METADATA, about)
        self._channels = {}
        for topic, fields in CHANNELS.items():
            schema = json.dumps({"type": "object", "properties": {"time": NUMBER} | fields}).encode()
            number = writer.register_schema("tldr_robot." + topic.title().replace("/", ""), "jsonschema", schema)
            self._channels[topic] = writer.register_channel(topic, "json", number)
        numbers = {
            name: writer.register_schema(name, "jsonschema", json.dumps({"title": name} | schema).encode())
            for name, schema in SCHEMAS.items()
        }
        self._channels |= {topic: writer.register_channel(topic, "json", numbers[TOPICS[topic]]) for topic in TOPICS}
        writer.flush()

    def _stamp(self, seconds: float) -> int:
        return self._epoch + round(seconds * 1e9)

    def _write(self, seconds: float, topic: str, **fields: Any) -> None:
        stamp = self._stamp(seconds)
        data = _encode({"time": round(seconds, 6)} | fields)
        self._writer.add_message(self._channels[topic], stamp, data, stamp)

    def _write_packets(self) -> None:
        while self._tap and (last := self.last) and (packets := self._tap.take()):
            for moment, packet, sent in packets:
                topic = "/wire/command" if sent else "/wire/state"
                self._write(moment - last.clock + last.time, topic, packet=base64.b64encode(packet).decode())

    def handle(self, snapshot: Snapshot) -> None:
        write = partial(self._write, snapshot.time)
        command, before, self.last = snapshot.command, self.last and self.last.route, snapshot
        self._epoch = self._epoch or time.time_ns()
        if reading := snapshot.reading:
            write(
                "/state",
                buttons=sorted(reading.buttons),
                battery=reading.battery,
                **{name: getattr(reading, name) for name in _SENSORS},
            )
        if reading and (health := reading.health):
            write(
                "/health",
                motor_mode=health.motor_mode.tolist(),
                motor_error=health.motor_error[:, 0].tolist(),
                motor_reserve=health.motor_error[:, 1].tolist(),
                sticks=reading.sticks,
                **{name: getattr(health, name) for name in ("euler", "imu_temperature", "tick", "remote", "low_level")},
            )
        write("/command", state=snapshot.state, target=command.target, kp=command.kp, kd=command.kd)
        write(
            "/navigation",
            pose=snapshot.pose,
            true_pose=snapshot.true_pose,
            odometry=snapshot.odometry,
            goal=snapshot.goal,
            goal_heading=snapshot.goal_heading,
            steps_to_go=snapshot.steps_to_go,
            reached=snapshot.reached,
        )
        if snapshot.route is not before:
            points = [] if snapshot.route is None else snapshot.route.round(6).tolist()
            write("/route", points=[{"x": x, "y": y} for x, y in points])
        if snapshot.scan is not None and snapshot.obstacles is not None and snapshot.time >= self._lidar_due:
            self._lidar_due = snapshot.time + _LIDAR_SECONDS
            write("/lidar", scan=snapshot.scan.round(2).ravel(), obstacles=snapshot.obstacles.round(2).ravel())
        write("/timing", jitter=snapshot.lateness, latency=snapshot.latency)
        for event in snapshot.events:
            write("/events", kind=event.kind, text=event.text, fall=event.fall)
        stamp = self._stamp(snapshot.time)
        for topic, message in self._foxglove.messages(snapshot, stamp) if self._foxglove else ():
            self._writer.add_message(self._channels[topic], stamp, _encode(message), stamp)
        self._write_packets()
        if snapshot.events or time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self._writer.flush()
            os.fsync(self._file.fileno())  # A computer on the robot may lose power with it.
            self._flushed = time.monotonic()

    def close(self) -> None:
        super().close()
        try:
            with self._file:
                if not self.error:
                    self._write_packets()
                    self._writer.finish()
        except OSError as error:
            self.error = self.error or error
        if self.error:
            say(f"Warning: the log {self._path} ends early: {self.error}")
        elif self.last is None:  # The run never began, so the same command can be given again.
            self._path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Log:
    path: Path
    manifest: Manifest
    settings: dict[str, Any]
    messages: dict[str, list[dict[str, Any]]]
    complete: bool
    """False if the file ends early, as it does after a crash."""
    packet_times: np.ndarray
    """When each state came from a real robot, in seconds. It is empty for a simulator."""

    def series(self, topic: str, field: str) -> tuple[np.ndarray, np.ndarray]:
        """The times and values of one field."""
        rows = [row for row in self.messages[topic] if field in row]
        return np.array([row["time"] for row in rows]), np.array([row[field] for row in rows])


def _from_format_1(messages: dict[str, list[dict[str, Any]]]) -> None:
    """It had a route's points as pairs, and told of a fall or a missed heading only in words."""
    for row in messages["/route"]:
        row["points"] = [{"x": x, "y": y} for x, y in row.get("points", [])]
    for row in messages["/events"]:
        row["fall"] = row["text"].startswith(("tilt", "the trunk is on", "The robot is down", "The robot fell"))
        if row["text"].endswith("could not turn"):
            row.update(kind="missed", text=row["text"].replace("Reached", "Missed", 1) + ".")


def read_log(path: str | Path, wire: bool = False, seconds: float = math.inf) -> Log:
    """A log up to its end, or up to the first damage. What is only for Foxglove is left out.

    So are the raw packets, unless `wire`, and all that comes after `seconds`.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(f"There is no log file {path}.")
    about: dict[str, str] = {}
    topics: dict[int, str] = {}
    messages: dict[str, list[dict[str, Any]]] = defaultdict(list)
    packet_times = []
    unread = {*TOPICS} if wire else {*TOPICS, "/wire/command"}
    with path.open("rb") as file:
        try:
            for record in StreamReader(file, validate_crcs=True, record_size_limit=2**26).records:
                if isinstance(record, Metadata) and record.name == _METADATA:
                    about = record.metadata
                elif isinstance(record, Channel) and record.topic not in unread:
                    topics[record.id] = record.topic
                elif isinstance(record, Message) and record.channel_id in topics:
                    topic, message = topics[record.channel_id], json.loads(record.data)
                    if topic == "/command" and message["time"] > seconds:
                        break
                    if topic == "/wire/state":
                        packet_times.append(float(message["time"]))
                    if wire or topic != "/wire/state":
                        messages[topic].append(message)
            complete = True
        except Exception:  # Damage shows as an error of mcap, struct, zstandard or json.
            complete = False
    if not about:
        raise InputError(f"{path} is not a log from `tldr-robot run --log`, or its beginning is damaged.")
    number = about.get("format", "")
    check_format(str(path), int(number) if number.isdecimal() else None, FORMAT)
    try:
        manifest, settings = json.loads(about["manifest"]), dict(json.loads(about["settings"]))
        if int(number) == 1:
            _from_format_1(messages)
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{path} is damaged: its description of the run cannot be read.") from None
    return Log(path, validate(Manifest, manifest, path), settings, messages, complete, np.array(packet_times))
