"""ROS's `LaserScan` and `PointCloud2`, which the Go2 uses too, as scans. Their stamps are never read."""

from typing import Any

import numpy as np
from cyclonedds.idl.types import byte, float32, int32, sequence, uint32

from tldr_robot.dds.idl import decode, encode, message_type
from tldr_robot.navigation.lidar.scan import NO_RETURN_METRES, Scan

Time = message_type("builtin_interfaces/Time", sec=int32, nanosec=uint32)
Header = message_type("std_msgs/Header", stamp=Time, frame_id=str)
LaserScan = message_type(
    "sensor_msgs/LaserScan",
    header=Header,
    **dict.fromkeys(("angle_min", "angle_max", "angle_increment", "time_increment", "scan_time"), float32),
    **dict.fromkeys(("range_min", "range_max"), float32),
    **dict.fromkeys(("ranges", "intensities"), sequence[float32]),
)
PointField = message_type("sensor_msgs/PointField", name=str, offset=uint32, datatype=byte, count=uint32)
_CLOUD = {
    "header": Header,
    **dict.fromkeys(("height", "width"), uint32),
    "fields": sequence[PointField],
    "is_bigendian": bool,
    **dict.fromkeys(("point_step", "row_step"), uint32),
    "data": sequence[byte],
    "is_dense": bool,
}
PointCloud2 = message_type("sensor_msgs/PointCloud2", **_CLOUD)
# This has the same bytes, and is much quicker to read and write. Its hash differs, so no topic may be given it.
_QuickCloud = message_type("sensor_msgs/PointCloud2", **_CLOUD | {"data": bytes})

_MOST_POINTS = 3000
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))
_LONGEST_SWEEP, _FARTHEST = 0.4, 1000.0  # Seconds and metres.
_GO2_FIELDS = [("x", 0, 7), ("y", 4, 7), ("z", 8, 7), ("intensity", 16, 7), ("ring", 20, 4), ("time", 24, 7)]


def read_scan(kind: Any, data: bytes) -> tuple[str, Scan]:
    """The frame and the rays of a message, with no mount. Raises ValueError if any bytes are not a usable one."""
    message = decode(LaserScan if kind is LaserScan else _QuickCloud, data)
    with np.errstate(all="ignore"):
        points, times, returned = _of_ranges(message) if kind is LaserScan else _of_cloud(message)
        kept = (abs(points) < _FARTHEST).all(axis=1)
        ages = times.max(initial=-np.inf) - times
    # A sweep takes a fraction of a second, which tells the unit of its times. Any others are no use.
    unit = next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if (ages * unit <= _LONGEST_SWEEP).all()), None)
    ages = np.zeros(len(ages)) if unit is None else ages * unit
    return message.header.frame_id.removeprefix("/"), Scan(points[kept], ages[kept], returned[kept], np.eye(4))


def go2_cloud(scan: Scan, seconds: float) -> bytes:
    """A scan as the Go2 publishes it, stamped by a clock of its own."""
    rows = np.zeros((scan.returned.sum(), 8), "<f4")
    rows[:, :3], rows[:, 6] = scan.points[scan.returned], (scan.ages.max() - scan.ages)[scan.returned]
    header = Header(Time(*divmod(round(seconds * 1e9), 10**9)), "utlidar_lidar")
    fields = [PointField(*field, 1) for field in _GO2_FIELDS]
    return encode(_QuickCloud(header, 1, len(rows), fields, False, 32, rows.nbytes, rows.tobytes(), True))


def _some(count: int) -> np.ndarray:
    """The indices of at most `_MOST_POINTS` rays. An even stride could fall on the same few rings of a lidar."""
    return np.arange(count) if count <= _MOST_POINTS else (np.arange(_MOST_POINTS) * 0.618034 % 1 * count).astype(int)


def _of_ranges(message: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By REP 117, −inf is too near, +inf is no return, and NaN is an error. Some drivers write 0 for an error."""
    rays = _some(len(message.ranges))
    ranges, angles = np.array(message.ranges)[rays], message.angle_min + message.angle_increment * rays
    beyond, void = ranges >= message.range_max, (ranges < message.range_min) | (ranges == 0)
    ranges = np.select([ranges == -np.inf, beyond, void], [message.range_min, NO_RETURN_METRES, np.nan], ranges)
    points = np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles), np.zeros(len(rays))])
    return points, message.time_increment * rays, ~beyond


def _of_cloud(message: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    fields, width = {field.name: field for field in message.fields}, message.width
    if not message.point_step or message.height * width * message.point_step > len(message.data):
        raise ValueError("its data is too short for its points")
    rows, columns = np.divmod(_some(message.height * width), max(width, 1))
    strides = max(message.row_step, width * message.point_step), message.point_step

    def values(name: str) -> np.ndarray:
        if name not in fields or fields[name].datatype not in _DATATYPES:
            raise ValueError(f"it has no field {name} that is a number")
        kind, shape = "<>"[message.is_bigendian] + _DATATYPES[fields[name].datatype], (message.height, width)
        table = np.ndarray(shape, kind, message.data, fields[name].offset, strides) if len(rows) else np.zeros((0, 0))
        return table[rows, columns].astype(float)

    clock = next((name for name in ("time", "t", "timestamp", "offset_time") if name in fields), None)
    times = values(clock) if clock else np.zeros(len(rows))
    return np.column_stack([values(axis) for axis in "xyz"]), times, np.ones(len(rows), bool)
