"""Drive a bundle with ONNX Runtime and NumPy alone. Copy this file to the robot's computer as a start.

    python drive.py [BUNDLE]

Run like that, it steers a stand-in whose joints go straight to their targets, and prints the targets.
Replace `StandIn` with your robot's interface. Unlike `tldr-robot run`, nothing here stands the robot up or
keeps it safe.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # or the import below starts sending usage reports

import onnxruntime


class Policy:
    def __init__(self, bundle):
        self.manifest = json.loads(Path(bundle, "manifest.json").read_text(encoding="utf-8"))
        graph = str(Path(bundle, "policy.onnx"))
        self.session = onnxruntime.InferenceSession(graph, providers=["CPUExecutionProvider"])
        self.memory = np.zeros(self.manifest["memory_size"])

    def step(self, **inputs):
        """Joint targets in radians, in the order of the manifest's `joint_names`."""
        inputs = self.manifest["defaults"] | inputs | {"memory": self.memory}
        batch = {name: np.array([value], np.float32) for name, value in inputs.items()}
        (target,), (self.memory,) = self.session.run(["joint_target", "next_memory"], batch)
        return target


class StandIn:
    def __init__(self, pose):
        self.pose = np.array(pose)

    def sense(self):
        return {
            "orientation": [1, 0, 0, 0],  # quaternion wxyz, body to world
            "angular_velocity": [0, 0, 0],  # rad/s, body frame
            "joint_position": self.pose,
            "joint_velocity": np.zeros_like(self.pose),
            "goal": [3, 2],  # metres ahead and to the left of where the robot is now
        }

    def command(self, target, kp, kd):
        """Each motor should apply kp * (target - angle) - kd * speed."""
        self.pose = target
        print(" ".join(f"{angle:+.4f}" for angle in target))


def main(bundle=Path(__file__).parent / "a1-pretrained", steps=10):
    policy = Policy(bundle)
    manifest = policy.manifest
    robot, start = StandIn(manifest["default_pose"]), time.monotonic()
    for step in range(1, steps + 1):
        robot.command(policy.step(**robot.sense()), manifest["kp"], manifest["kd"])
        time.sleep(max(0, start + step / manifest["control_hz"] - time.monotonic()))


if __name__ == "__main__":
    main(*sys.argv[1:2])
