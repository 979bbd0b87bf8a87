"""A bundle's policy, stepped one reading at a time."""

from functools import cached_property
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import ArrayLike

from tldr_robot.bundle.manifest import ENCODER, POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, RunError, nearest
from tldr_robot.robot.description import Robot
from tldr_robot.robot.reading import Reading

ENCODER_REACH = 3.0
"""Metres. The encoder was trained near the origin, so a farther goal is measured part-way and scaled."""
FASTEST_TURN = 40.0
"""rad/s. An IMU's range ends at 35, so a faster turn of the trunk must be in degrees."""
_WARM_UP_STEPS = 20


def _largest_readings(robot: Robot) -> dict[str, np.ndarray]:
    """For each input in radians, the size beyond which it is no reading of this robot, with a wide margin."""
    return {
        "joint_position": np.abs(robot.joint_range).max(0) + np.pi,
        "joint_velocity": np.maximum(5 * robot.max_joint_speed, 100),
        "angular_velocity": np.full(3, FASTEST_TURN),
    }


class Controller:
    """Turns what the robot senses, and a goal, into joint targets. It has no limits and no stops of its own.

    Attributes:
        bundle: The open bundle. Its `manifest` gives `control_hz`, `joint_names`, `kp`, `kd` and `default_pose`.
    """

    def __init__(self, bundle: Bundle, provider: str = "cpu", graph: str = POLICY) -> None:
        self.bundle = bundle
        self._policy = bundle.session(graph, provider)
        manifest = bundle.manifest
        self._sizes = {name: port.size for name, port in manifest.graphs[graph].inputs.items()}
        self._outputs = ["joint_target" if manifest.robot else "action"]
        self._memory_size = self._sizes.pop("memory", 0)
        if self._memory_size:
            self._outputs.append("next_memory")
        self._largest = _largest_readings(manifest.robot) if manifest.robot else {}
        self._defaults = {k: self._checked(k, value) for k, value in manifest.defaults.items() if k in self._sizes}
        self._sensed = [name for name in self._sizes if name in Reading.__dataclass_fields__]
        self.reset()

    @classmethod
    def load(cls, bundle: str | Path, provider: str = "cpu") -> "Controller":
        """Open a bundle.

        Args:
            bundle: The bundle's folder.
            provider: Where the policy runs: `cpu`, `cuda` or `tensorrt`.

        Raises:
            InputError: The bundle is missing or damaged, or the provider cannot be used.
        """
        return cls(Bundle.open(bundle), provider)

    def reset(self) -> None:
        """Forget the past. The policy then expects the robot to be standing."""
        self._memory = np.zeros((1, self._memory_size), np.float32)

    def step(self, **inputs: ArrayLike | None) -> np.ndarray:
        """Run the policy once. Call this at `manifest.control_hz`.

        The keywords are the policy's inputs, without `memory` or a batch axis. Those of a legged robot follow. Its J
        joints are in the order of `manifest.joint_names`, and the body frame has x forward, y left and z up.

        Keyword Args:
            orientation (ArrayLike): The quaternion wxyz from the body frame to the world, shape (4,).
            angular_velocity (ArrayLike): In rad/s in the body frame, shape (3,).
            joint_position (ArrayLike): In radians, shape (J,).
            joint_velocity (ArrayLike): In rad/s, shape (J,).
            goal (ArrayLike): Metres ahead and to the left, along the floor, shape (2,). At (0, 0) it stands.
            goal_heading (ArrayLike): The cosine and sine of the turn to the goal's heading. The default, zeros, is any.
            max_speed (float): The speed limit in m/s. The default is the bundle's.

        Returns:
            Joint targets in radians for the manifest's `kp` and `kd`, shape (J,); or a benchmark task's action.

        Raises:
            InputError: An input is missing, unknown, of the wrong shape or not finite, or too large to be in radians.
            RunError: The policy failed, or its output is not finite. Its memory is then as it was.
        """
        given = {name: self._checked(name, value) for name, value in inputs.items() if value is not None}
        if lacking := [name for name in self._sizes if name not in given and name not in self._defaults]:
            raise InputError(f"The policy also needs {', '.join(lacking)}.")
        actions, self._memory = self.act(given, self._memory)
        return actions[0].astype(float)

    def act(self, inputs: dict[str, np.ndarray], memory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`step` for a batch of robots whose inputs need no checks. Returns their actions and their next memory."""
        feed = {name: value.repeat(len(memory), axis=0) for name, value in self._defaults.items()}
        feed |= {name: np.asarray(value, np.float32) for name, value in inputs.items() if name in self._sizes}
        if "next_memory" in self._outputs:
            feed["memory"] = np.asarray(memory, np.float32)
        try:
            actions, *remembered = self._policy.run(self._outputs, feed)
        except Exception as error:  # ONNX Runtime's errors share no base class.
            raise RunError(f"The policy failed: {str(error).splitlines()[0]}") from error
        if not np.isfinite(actions).all():
            raise RunError("The policy's output is not finite.")
        return actions, remembered[0] if remembered else memory

    def respond(self, reading: Reading, **wishes: ArrayLike) -> np.ndarray:
        """`step`, for a robot that is under way, so that any failure is a RunError.

        Each input that the manifest names is taken from the field of `reading` or the wish of that name, or else from
        the manifest's `defaults`. A wish that the policy has no input for is left out.
        """
        sensed = {name: getattr(reading, name) for name in self._sensed}
        try:
            return self.step(**sensed, **{name: wish for name, wish in wishes.items() if name in self._sizes})
        except InputError as error:
            raise RunError(f"The policy cannot use this reading: {error}") from None

    def warm_up(self) -> None:
        """Run the policy a few times: its first calls allocate, and on a GPU compile, for longer than a step."""
        feed = {name: np.ones((1, size), np.float32) for name, size in self._sizes.items()}
        for _ in range(_WARM_UP_STEPS):
            self._policy.run(self._outputs, feed | {"memory": self._memory})

    def steps_to_go(self, goal: ArrayLike) -> float:
        """The encoder's estimate of how many control steps a standing robot needs to reach `goal`, at best speed.

        Args:
            goal: Metres ahead and to the left of the robot, shape (2,).
        """
        robot, stance = self.bundle.robot, np.array(self.bundle.manifest.default_pose)
        goal = self._checked("goal", goal)[0]
        scale = max(1.0, float(np.hypot(*goal)) / ENCODER_REACH)
        states = np.zeros((2, 13 + 2 * len(stance)), np.float32)
        states[:, 2], states[:, 3] = robot.standing_height, 1
        states[:, 7 : 7 + len(stance)] = stance
        states[1, :2] = goal / scale
        here, there = self._encoder.run(["embedding"], {"state": states})[0]
        return scale * float(np.linalg.norm(there - here))

    @cached_property
    def _encoder(self) -> onnxruntime.InferenceSession:
        return self.bundle.session(ENCODER)

    def _checked(self, name: str, value: ArrayLike) -> np.ndarray:
        if name not in self._sizes:
            raise InputError(f"The policy has no input {name!r}. {nearest(name, self._sizes)}")
        size = self._sizes[name]
        try:
            given = np.asarray(value, np.float32)
            array = given.reshape(1, size)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be {size} numbers.") from None
        if given.ndim > 1 and size not in given.shape and self.bundle.manifest.robot:
            order = ", in the order of the manifest's joint_names" if name.startswith("joint") else ""
            raise InputError(f"{name} must be {size} numbers in one row{order}, not an array of shape {given.shape}.")
        largest = self._largest.get(name)
        if not (np.isfinite(array) if largest is None else np.abs(array) <= largest).all():
            if largest is None or not np.isfinite(array).all():
                raise InputError(f"{name} must be finite (got {array[0].tolist()}).")
            index = int((np.abs(array) / largest).argmax())
            unit = "rad" if name == "joint_position" else "rad/s"
            raise InputError(f"{name}[{index}] is {array[0, index]:g}, which cannot be in {unit}. Is it in degrees?")
        if name == "orientation" and not np.count_nonzero(array):
            raise InputError("orientation must be a quaternion wxyz. Level is (1, 0, 0, 0), not zeros.")
        return array
