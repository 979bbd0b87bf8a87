"""The log's messages for Foxglove's 3D panel, against the schemas that Foxglove publishes."""

import importlib
import json
from dataclasses import replace

import jsonschema
import mujoco
import numpy as np
import pytest
from mcap.reader import make_reader

from tests.bundles import make_bundle
from tldr_robot.bundle.reader import Bundle
from tldr_robot.robot.drawing import Drawing
from tldr_robot.robot.frames import heading_quaternion, rotation_matrix
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.recording.foxglove_schemas import SCHEMAS
from tldr_robot.runtime.recording.log import LogWriter
from tldr_robot.runtime.watch import Snapshot, State
from tldr_robot.sim.backends.mujoco_backend import SimBackend

ANGLES = np.tile([0.2, 0.7, -1.5], 4) + np.linspace(0, 0.2, 12)
ROUTE = np.array([[1.0, 2], [3, 2], [3, 5]])


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    folder, zero = tmp_path_factory.mktemp("foxglove"), np.zeros(12)
    bundle = Bundle.open(make_bundle(folder / "bundle"))
    reading = Reading(0, heading_quaternion(2.0), np.zeros(3), np.zeros(3), ANGLES, zero, zero, np.zeros(4))
    idle = Snapshot(0, State.READY, reading, Command(zero, zero, zero), pose=(1, 2, 0.5))
    writer = LogWriter(folder / "a.mcap", bundle.manifest, {})
    writer.observe(replace(idle, goal=(3, 5), goal_heading=1.0, route=ROUTE))
    writer.observe(replace(idle, time=1, pose=(np.nan, 0, 0)))
    writer.close()
    topics = {}
    with (folder / "a.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            if schema.name.startswith("foxglove."):
                jsonschema.validate(data := json.loads(message.data), json.loads(schema.data))
                topics.setdefault(channel.topic, []).append(data)
    return bundle, topics


def fields_of_ours(schema):
    if schema["type"] == "array":
        return [fields_of_ours(schema["items"])]
    return (
        {key: fields_of_ours(v) for key, v in schema["properties"].items()}
        if "properties" in schema
        else schema["type"]
    )


def fields_of_theirs(descriptor):
    """Foxglove's JSON encoding calls the parts of a time sec and nsec."""
    if descriptor.name in ("Timestamp", "Duration"):
        return {"sec": "integer", "nsec": "integer"}
    kinds = {"DOUBLE": "number", "STRING": "string", "BYTES": "string", "BOOL": "boolean"}
    fields = {}
    for field in descriptor.fields:
        kind = next(
            (ours for theirs, ours in kinds.items() if field.type == getattr(field, f"TYPE_{theirs}")), "integer"
        )
        kind = fields_of_theirs(field.message_type) if field.message_type else kind
        fields[field.name] = [kind] if field.is_repeated else kind
    return fields


@pytest.mark.parametrize("name", ["FrameTransform", "SceneUpdate"])
def test_the_schemas_have_every_field_and_type_of_foxgloves_own(name):
    published = getattr(importlib.import_module(f"foxglove_schemas_protobuf.{name}_pb2"), name)
    assert fields_of_ours(SCHEMAS[f"foxglove.{name}"]) == fields_of_theirs(published.DESCRIPTOR)


def test_the_transforms_put_each_body_where_mujoco_does(logged):
    bundle, topics = logged
    frames = {"map": (np.zeros(3), np.eye(3))}
    for message in topics["/tf"]:
        origin, axes = frames[message["parent_frame_id"]]
        turn = rotation_matrix(np.array([message["rotation"][key] for key in "wxyz"]))
        frames[message["child_frame_id"]] = origin + axes @ [message["translation"][key] for key in "xyz"], axes @ turn
    simulator, bodies = SimBackend(bundle), bundle.robot.bodies
    height = frames[f"robot/{bodies[0].name}"][0][2]
    simulator.data.qpos = [1, 2, height, *heading_quaternion(0.5), *ANGLES]
    mujoco.mj_kinematics(simulator.model, simulator.data)
    assert 0.25 < height < 0.4 and len(topics["/tf"]) == len(bodies)
    for body in bodies:
        (origin, axes), truth = frames[f"robot/{body.name}"], simulator.data.body(body.name)
        np.testing.assert_allclose([*origin, *axes.ravel()], [*truth.xpos, *truth.xmat], atol=1e-3)
    assert {entity["frame_id"] for entity in topics["/scene/robot"][0]["entities"]} == set(frames) - {"map"}


def test_the_goal_and_the_route_appear_and_are_removed(logged):
    (goal, no_goal), (route, no_route) = (logged[1][f"/scene/{name}"] for name in ("goal", "route"))
    (arrow,) = goal["entities"][0]["arrows"]
    assert [arrow["pose"]["position"][key] for key in "xy"] == [3, 5]
    assert [arrow["pose"]["orientation"][key] for key in "wxyz"] == pytest.approx(heading_quaternion(1.0), abs=1e-4)
    assert [[point["x"], point["y"]] for point in route["entities"][0]["lines"][0]["points"]] == ROUTE.tolist()
    assert [update["deletions"][0]["id"] for update in (no_goal, no_route)] == ["goal", "route"]


def test_each_rod_joins_its_body_to_what_it_carries(a1):
    for body in a1.bodies:
        for rod in Drawing(a1).shapes(body)[len(body.shapes) + bool(body.foot) :]:
            along = rod.size[1] * rotation_matrix(np.array(rod.orientation))[:, 2]
            assert min(np.linalg.norm(rod.position + end) for end in (along, -along)) < 1e-9
