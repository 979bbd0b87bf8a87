"""Links as the data of a `robot.yaml`, and that data as text that is pleasant to edit."""

import io
import textwrap
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from scipy.spatial.transform import Rotation

from tldr_robot.importing.links import Hinge, Link, Solid
from tldr_robot.importing.source import SIX_MOMENTS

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
    quaternion = Rotation.from_matrix(solid.axes).as_quat(canonical=True, scalar_first=True)
    if solid.type != "sphere" and quaternion[1:].round(5).any():
        shape["orientation"] = _tidy(quaternion.round(6))
    return shape


def _joint(hinge: Hinge) -> dict[str, Any]:
    keys = ("range", "home", "rest", "max_torque", "max_speed", "armature", "friction")
    return {"name": hinge.name, "axis": _tidy(hinge.axis.round(5))} | {key: _tidy(getattr(hinge, key)) for key in keys}


def body_data(link: Link) -> dict[str, Any]:
    """The link as an entry of `bodies`, with its position in its parent's frame."""
    body: dict[str, Any] = {"name": link.name}
    if link.parent:
        body |= {"parent": link.parent.name, "position": _tidy((link.origin - link.parent.origin).round(6))}
    body |= {"mass": _tidy(link.mass), "centre_of_mass": _tidy(link.centre.round(7))}
    body["inertia"] = _tidy(link.inertia[SIX_MOMENTS])
    if link.hinge:
        body["joint"] = _joint(link.hinge)
    if link.solids:
        body["shapes"] = [_shape(solid) for solid in link.solids]
    if link.foot:
        body["foot"] = {"position": _tidy(link.foot.position.round(6)), "radius": _tidy(link.foot.size[0])}
    return body


def render(data: dict[str, Any], heading: str, notes: list[str]) -> str:
    """The text of a `robot.yaml` that holds `data`, under comments that hold `heading` and `notes`."""
    lines = textwrap.wrap(heading, _WIDTH, initial_indent="# ", subsequent_indent="# ")
    lines += ["#", "# To check:"] if notes else []
    for note in notes:
        lines += textwrap.wrap(note, _WIDTH, initial_indent="# - ", subsequent_indent="#   ")
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width, yaml.representer.sort_base_mapping_type_on_output = _WIDTH, False
    yaml.dump(data, text)
    return "\n".join([*lines, text.getvalue()])
