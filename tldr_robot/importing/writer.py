"""Links as the data of a `robot.yaml`, and that data as text that is pleasant to edit."""

import json
import re
import textwrap
from typing import Any

import mujoco
import numpy as np

from tldr_robot.config.yaml_file import parse_yaml
from tldr_robot.importing.links import Hinge, Link, Solid

_WIDTH = 110


def _tidy(value: Any) -> Any:
    """Six significant digits, with no `-0.0` and no noise from turning frames."""
    if np.ndim(value):
        return [_tidy(item) for item in value]
    number = float(f"{round(float(value), 12):.6g}")
    return int(number) if number.is_integer() else number


def _shape(solid: Solid) -> dict[str, Any]:
    shape = {"type": solid.type, "size": _tidy(solid.size)}
    if any(position := _tidy(solid.position.round(6))):
        shape["position"] = position
    quaternion = np.zeros(4)
    mujoco.mju_mat2Quat(quaternion, solid.axes.flatten())
    if solid.type != "sphere" and quaternion[1:].round(5).any():
        shape["orientation"] = _tidy(quaternion.round(6) * (-1 if quaternion[0] < 0 else 1))
    return shape


def _joint(hinge: Hinge) -> dict[str, Any]:
    assert hinge.range
    figures = {
        "axis": hinge.axis.round(5),
        "range": hinge.range,
        "home": hinge.home,
        "rest": hinge.rest,
        **{key: getattr(hinge, key) for key in ("max_torque", "max_speed", "armature", "friction")},
    }
    return {"name": hinge.name, **{key: _tidy(value) for key, value in figures.items()}}


def body_data(link: Link) -> dict[str, Any]:
    """The link as an entry of `bodies`, with its position in its parent's frame."""
    body: dict[str, Any] = {"name": link.name}
    if link.parent:
        body |= {"parent": link.parent.name, "position": _tidy((link.origin - link.parent.origin).round(6))}
    inertia = link.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    body |= {
        "mass": _tidy(link.mass),
        "centre_of_mass": _tidy(link.centre.round(7)),
        "inertia": _tidy(inertia),
    }
    if link.hinge:
        body["joint"] = _joint(link.hinge)
    if link.solids:
        body["shapes"] = [_shape(solid) for solid in link.solids]
    if link.foot:
        body["foot"] = {"position": _tidy(link.foot.position.round(6)), "radius": _tidy(link.foot.size[0])}
    return body


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",\n".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):  # A line may break between names, but not inside a vector.
        return "[" + (",\n" if isinstance(value[0], str) else ", ").join(map(_flow, value)) + "]"
    if isinstance(value, str):
        bare = re.fullmatch(r"[^\W\d][\w./-]*", value) and parse_yaml(value, "a name") == value
        return value if bare else json.dumps(value, ensure_ascii=False)
    return str(value)


def _entry(prefix: str, value: Any) -> str:
    """`prefix`, then `value` in flow style, wrapped under itself."""
    first, *parts = _flow(value).split("\n")
    lines = [prefix + first]
    for part in parts:
        if len(lines[-1]) + len(part) >= _WIDTH:
            lines.append(" " * len(prefix))
        lines[-1] += " " + part
    return "\n".join(lines)


def render(data: dict[str, Any], heading: str, notes: list[str]) -> str:
    """The text of a `robot.yaml` that holds `data`, under comments that hold `heading` and `notes`."""
    lines = textwrap.wrap(heading, _WIDTH, initial_indent="# ", subsequent_indent="# ")
    lines += ["#", "# To check:"] if notes else []
    for note in notes:
        lines += textwrap.wrap(note, _WIDTH, initial_indent="# - ", subsequent_indent="#   ")
    lines += [_entry(f"{key}: ", value) for key, value in data.items() if key != "bodies"]
    lines += ["", "bodies:"]
    for body in data["bodies"]:
        if body.get("parent") == data["bodies"][0]["name"]:
            lines.append("")
        for key, value in body.items():
            if key == "shapes":
                lines += ["    shapes:", *(_entry("      - ", shape) for shape in value)]
            else:
                lines.append(_entry(f"  {'-' if key == 'name' else ' '} {key}: ", value))
    return "\n".join(lines) + "\n"
