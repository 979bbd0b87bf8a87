"""Any lidar that has a ROS 2 driver."""

from typing import Any

import numpy as np

from tldr_robot.dds.idl import decode, type_name
from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Participant, Reader
from tldr_robot.hardware.scans import LaserScan, PointCloud2, read_scan
from tldr_robot.navigation.lidar.scan import Lidar, Mount, Scan
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.reading import Reading
from tldr_robot.ros import messages
from tldr_robot.ros.shared import BASE, FOOTPRINT

_KINDS = {type_name(kind): kind for kind in (LaserScan, PointCloud2)}
_MOST_LINKS = 1000
_FARTHEST_MOUNT = 2.0  # Metres from the trunk.


class RosLidar(Lidar):
    """Reads the newest message in each control step, however many have come.

    Args:
        network: Where the driver is.
        robot: What carries the lidar.
        topic: The default is `/scan`, or else the only topic of scans or clouds that there is.
        mount: The default comes from `/tf_static`.
    """

    def __init__(self, network: Network, robot: Robot, topic: str | None = None, mount: Mount | None = None) -> None:
        self._dds, self._mount = Participant(network, messages.FOR_FAST_DDS), mount
        self._topic, self._domain = topic and f"/{topic.removeprefix('/')}", network.domain
        self._statics = self._dds.reader(messages.STATIC_TRANSFORMS)
        self._source: tuple[Any, Reader] | None = None
        self._links: dict[str, tuple[str, np.ndarray]] = {}
        floor = Mount(0, 0, -robot.standing_height).matrix
        self._bases = {BASE: np.eye(4), robot.bodies[0].name: np.eye(4), FOOTPRINT: floor}
        self._problem = ""

    def take(self, reading: Reading) -> Scan | None:
        if self._source is None:
            self._subscribe()
            return None
        try:
            for data in [] if self._mount else self._statics.take():
                self._note(decode(messages.TFMessage, data))
                return None
            for data in self._source[1].take():
                frame, scan = read_scan(self._source[0], data)
                scan, self._problem = scan._replace(mount=self._mount.matrix if self._mount else self._find(frame)), ""
                return scan
        except ValueError as error:
            self._problem = f"a message for {self._topic} was ignored, because {error}"
        return None

    def silence(self) -> str:
        where = f"{self._topic or 'any topic'} in ROS domain {self._domain}"
        return self._problem or f"no LaserScan or PointCloud2 comes on {where}"

    def close(self) -> None:
        self._dds.close()

    def _subscribe(self) -> None:
        offered = {topic.removeprefix("rt"): _KINDS[kind] for topic, kind in self._dds.published() if kind in _KINDS}
        topic = self._topic or (next(iter(offered)) if len(offered) == 1 else "/scan")
        if topic in offered:
            channel = messages.channel(topic, offered[topic], reliable=False)
            self._topic, self._source, self._problem = topic, (offered[topic], self._dds.reader(channel)), ""
        elif offered:
            self._problem = f"there is no {topic}. Choose with --lidar ros:TOPIC from {', '.join(sorted(offered))}"

    def _note(self, message: Any) -> None:
        for link in message.transforms[: _MOST_LINKS - len(self._links)]:
            shift, turn, matrix = link.transform.translation, link.transform.rotation, np.eye(4)
            with np.errstate(all="ignore"):
                matrix[:3, :3] = rotation_matrix(np.array([turn.w, turn.x, turn.y, turn.z]))
            matrix[:3, 3] = shift.x, shift.y, shift.z
            if np.isfinite(matrix).all():
                self._links[link.child_frame_id.removeprefix("/")] = link.header.frame_id.removeprefix("/"), matrix

    def _find(self, frame: str) -> np.ndarray:
        """From `frame` to the trunk's, by way of the root that both hang from."""
        root, mount = self._to_root(frame)
        for name, to_trunk in self._bases.items():
            other, base = self._to_root(name)
            if other == root and abs(found := to_trunk @ np.linalg.inv(base) @ mount).max() < _FARTHEST_MOUNT:
                return found
        raise ValueError(
            f"/tf_static does not put its frame {frame[:40]!r} on {BASE}. Publish that, or give --lidar-mount"
        )

    def _to_root(self, frame: str) -> tuple[str, np.ndarray]:
        matrix, passed = np.eye(4), set()
        while frame in self._links and frame not in passed:
            passed.add(frame)
            frame, step = self._links[frame]
            matrix = step @ matrix
        return frame, matrix
