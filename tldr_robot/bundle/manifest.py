"""`manifest.json`: everything about a bundle that is not a graph."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from tldr_robot.config.schema import Schema
from tldr_robot.robot.description import Robot

FORMAT = 1
POLICY, EXPLORER, ENCODER = "policy.onnx", "explorer.onnx", "encoder.onnx"
RECOVERY = "recovery.onnx"


class Port(Schema):
    """An input or output of a graph: batch × `size`, or batch × `shape` if it has one."""

    size: NonNegativeInt
    unit: str
    shape: tuple[NonNegativeInt, ...] = ()
    dtype: Literal["float32", "uint8"] = "float32"


class Graph(Schema):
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
    robot: Robot | None = None
    """Limits, leg geometry and masses: the whole of robot.yaml."""
    graphs: dict[str, Graph]
    sha256: dict[str, str]
    seed: int
    command: str = ""
    """A command that repeats the training."""
    settings: dict[str, Any]
    scores: dict[str, float]
    versions: dict[str, str] = Field(default_factory=dict)
    readiness: list[Check] = Field(default_factory=list)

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
    def ready(self) -> bool:
        """Whether the readiness table was measured and every row passed."""
        return bool(self.readiness) and all(check.passed for check in self.readiness)
