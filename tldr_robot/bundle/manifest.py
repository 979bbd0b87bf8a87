"""`manifest.json`: everything about a bundle that is not a graph."""

import hashlib
import json
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from tldr_robot.config.schema import Schema
from tldr_robot.robot.description import Robot

FORMAT = 1
POLICY, EXPLORER, ENCODER = "policy.onnx", "explorer.onnx", "encoder.onnx"
RECOVERY = "recovery.onnx"
_TESTED = {"control_hz", "kp", "kd", "default_pose", "defaults", "speed_range", "robot", "sha256", "readiness"}


class Port(Schema):
    """An input or output of a graph: batch × `size`, or batch × `shape` if it has one."""

    size: NonNegativeInt
    unit: str
    shape: tuple[NonNegativeInt, ...] = ()
    dtype: Literal["float32", "uint8"] = "float32"


class Ports(Schema):
    """Those of one graph."""

    inputs: dict[str, Port]
    outputs: dict[str, Port]


class Check(Schema):
    """One row of the readiness table."""

    name: str
    value: float | None
    """None if it could not be measured, which does not pass."""
    limit: str
    passed: bool
    note: str = ""


class Manifest(Schema):
    """The joint fields are empty, and `robot` is None, for a task that is not a legged robot."""

    model_config = ConfigDict(extra="ignore")  # a later release may add keys within the same format

    format: int = FORMAT
    task: str
    control_hz: float = Field(gt=0, le=1000)
    joint_names: list[str] = Field(default_factory=list)
    kp: list[NonNegativeFloat] = Field(default_factory=list)
    kd: list[NonNegativeFloat] = Field(default_factory=list)
    default_pose: list[float] = Field(default_factory=list)
    memory_size: int = Field(0, ge=0, le=1_000_000)
    defaults: dict[str, list[float]] = Field(default_factory=dict)
    """The value to give each further input of the policy."""
    speed_range: tuple[PositiveFloat, PositiveFloat] | None = None
    """The values of `max_speed` that the policy was trained with."""
    stair_rise: float | None = Field(None, gt=0, le=1)
    """The highest rise in metres of stairs that the policy goes up and down, if that was measured."""
    robot: Robot | None = None
    """Limits, leg geometry and masses: the whole of robot.yaml."""
    graphs: dict[str, Ports]
    sha256: dict[str, str]
    seed: int
    command: str = ""
    """A command that repeats the training."""
    settings: dict[str, Any]
    scores: dict[str, float]
    versions: dict[str, str] = Field(default_factory=dict)
    readiness: list[Check] = Field(default_factory=list)
    tested: str | None = None
    """The `fingerprint` when readiness was measured. Older bundles have none."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not {POLICY, EXPLORER} & set(self.graphs) or set(self.graphs) - {POLICY, EXPLORER, ENCODER, RECOVERY}:
            raise ValueError(f"graphs must hold {POLICY} or {EXPLORER}, and besides them only {ENCODER} and {RECOVERY}")
        if set(self.sha256) != set(self.graphs):
            raise ValueError("sha256 must hold one checksum for each graph")
        if self.joint_names != (self.robot.joint_names if self.robot else []):
            raise ValueError("joint_names differ from the robot's joints")
        if {len(self.kp), len(self.kd), len(self.default_pose)} != {len(self.joint_names)}:
            raise ValueError("kp, kd and default_pose need one value for each joint")
        return self

    @property
    def takes_poses(self) -> bool:
        """Whether the policy can face a given way, and so also go backward and sideways."""
        return POLICY in self.graphs and "goal_heading" in self.graphs[POLICY].inputs

    def with_readiness(self, checks: list[Check]) -> Self:
        """A copy with this table, which holds only while the rest stays as it is. `self` is as read from a file."""
        measured = self.model_copy(update={"readiness": checks})
        return measured.model_copy(update={"tested": measured.fingerprint()})

    def fingerprint(self) -> str:
        """A checksum of the readiness table and of all that it depends on, whatever the file's layout.

        A key that the file lacks is left out, so that a later release can add one without disowning older bundles.
        """
        values = self.model_dump(mode="json", include=_TESTED, exclude_unset=True)
        return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()

    @property
    def unready(self) -> str | None:
        """Why the bundle is not cleared for a real robot, as the rest of a sentence. None if it is."""
        if not self.readiness or self.robot is None:
            return "has no readiness table"
        if failed := ", ".join(check.name for check in self.readiness if not check.passed):
            return f"failed its readiness table ({failed})"
        trained = self.settings.get("robot", {})
        speeds = trained.get("speed_range", self.speed_range), trained.get("default_speed")
        written = legged_fields(self.robot, *speeds, self.takes_poses)
        changed = [key for key, value in written.items() if getattr(self, key) != value]
        if (self.tested != self.fingerprint()) if self.tested else changed:
            what = f" ({', '.join(changed)})" if changed else ""
            return f"was changed after its readiness was measured{what}. Export it again"
        return None


def legged_fields(robot: Robot, speed_range: Any, default_speed: float | None, poses: bool = False) -> dict[str, Any]:
    """The keys of a manifest that follow from the robot and its training. They vouch for a bundle with no `tested`."""
    slowest, fastest = speed_range or (0, 0)
    any_heading = {"goal_heading": [0.0, 0.0]} if poses else {}
    return {
        "control_hz": robot.control.hz,
        "joint_names": robot.joint_names,
        "kp": [robot.control.kp] * len(robot.joints),
        "kd": [robot.control.kd] * len(robot.joints),
        "default_pose": robot.home_pose.tolist(),
        "defaults": {"max_speed": [max(slowest, min(default_speed or fastest, fastest))]} | any_heading,
        "speed_range": (slowest, fastest),
    }
