"""Tiny bundles for tests, built without torch."""

import hashlib
from pathlib import Path

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from tldr_robot.bundle.manifest import ENCODER, POLICY, RECOVERY, Manifest, Port, Ports
from tldr_robot.robot.description import load_robot
from tldr_robot.robot.reading import Reading, Truth

STEPS_PER_METRE = 40


def _linear_graph(inputs, outputs, layers):
    """A graph whose outputs are each `concatenated inputs @ weight + bias`, and its manifest entry."""
    nodes, constants = [helper.make_node("Concat", list(inputs), ["x"], axis=1)], []
    for name, (weight, bias) in zip(outputs, layers, strict=True):
        nodes.append(helper.make_node("Gemm", ["x", f"{name}_w", f"{name}_b"], [name]))
        constants.append(numpy_helper.from_array(np.asarray(weight, np.float32), f"{name}_w"))
        constants.append(numpy_helper.from_array(np.asarray(bias, np.float32), f"{name}_b"))
    ends = [
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["B", size]) for name, size in side.items()]
        for side in (inputs, outputs)
    ]
    graph = helper.make_graph(nodes, "test", *ends, constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 18)], ir_version=9)
    ports = [{name: Port(size=size, unit="") for name, size in side.items()} for side in (inputs, outputs)]
    return model.SerializeToString(), Ports(inputs=ports[0], outputs=ports[1])


def make_bundle(folder, *, robot=None, target=None, gains=None, encoder=True, recovery=None, poses=False, **manifest):
    """Write a bundle to `folder` and return its path. By default the policy stands in the home pose.

    Its `joint_target` is `target` plus `input @ gains[input]` for each input named in `gains` (size×J, or
    anything that broadcasts to it). Its `memory` is one number, which counts steps. The encoder gives
    the position times STEPS_PER_METRE. With `recovery`, there is a recovery policy that gives those targets.
    With `poses`, it takes a heading. Other keywords replace fields of the manifest.
    """
    robot = robot or load_robot("a1")
    joints = len(robot.joints)
    inputs = {"orientation": 4, "angular_velocity": 3, "joint_position": joints, "joint_velocity": joints}
    inputs |= {"goal": 2} | ({"goal_heading": 2} if poses else {}) | {"max_speed": 1, "memory": 1}
    weight = np.vstack([np.broadcast_to((gains or {}).get(k, 0), (n, joints)) for k, n in inputs.items()])
    bias = np.broadcast_to(robot.home_pose if target is None else target, joints)
    counter = (np.eye(len(weight))[:, -1:], [1])
    graphs = {POLICY: _linear_graph(inputs, {"joint_target": joints, "next_memory": 1}, [(weight, bias), counter])}
    if encoder:
        size = 13 + 2 * joints
        position = (STEPS_PER_METRE * np.eye(size, 2), [0, 0])
        graphs[ENCODER] = _linear_graph({"state": size}, {"embedding": 2}, [position])
    if recovery is not None:
        blind = {name: size for name, size in inputs.items() if not name.startswith(("goal", "max_speed"))}
        rows = sum(blind.values())
        layers = [(np.zeros((rows, joints)), np.broadcast_to(recovery, joints)), (np.eye(rows)[:, -1:], [1])]
        graphs[RECOVERY] = _linear_graph(blind, {"joint_target": joints, "next_memory": 1}, layers)
    fields = {
        "task": robot.name,
        "control_hz": robot.control.hz,
        "joint_names": robot.joint_names,
        "kp": [robot.control.kp] * joints,
        "kd": [robot.control.kd] * joints,
        "default_pose": robot.home_pose.tolist(),
        "memory_size": 1,
        "defaults": {"max_speed": [1.0]} | ({"goal_heading": [0, 0]} if poses else {}),
        "speed_range": (0.3, 1.5),
        "robot": robot,
        "graphs": {name: entry for name, (_, entry) in graphs.items()},
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, (data, _) in graphs.items()},
        "seed": 0,
        "settings": {},
        "scores": {},
    }
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, (data, _) in graphs.items():
        (folder / name).write_bytes(data)
    (folder / "manifest.json").write_text(Manifest(**fields | manifest).model_dump_json())
    return folder


def exact_reading(robot):
    """What a simulator would give for `robot` standing still in its home pose, on sensors that feel nothing."""
    level, still, joints = np.array([1.0, 0, 0, 0]), np.zeros(3), np.zeros(len(robot.joints))
    truth = Truth(np.array([0, 0, robot.standing_height]), level, still, joints, joints, False, False)
    return Reading(0.0, level, still, np.array([0, 0, 9.81]), robot.home_pose, joints, joints, np.zeros(4), truth=truth)
