"""JSON schemas of the two Foxglove types that a log holds. Foxglove knows a type by its name."""

from typing import Any

Schema = dict[str, Any]
_NUMBER, _INTEGER, _TEXT, _FLAG = ({"type": kind} for kind in ("number", "integer", "string", "boolean"))


def _record(**fields: Schema) -> Schema:
    return {"type": "object", "properties": fields, "required": list(fields)}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _numbers(*names: str) -> dict[str, Schema]:
    return dict.fromkeys(names, _NUMBER)


_TIME, _DURATION = (_record(sec=_INTEGER, nsec=_INTEGER) | {"title": title} for title in ("time", "duration"))
_VECTOR, _QUATERNION, _COLOUR = (_record(**_numbers(*names)) for names in ("xyz", "xyzw", "rgba"))
_DRAWN = {"pose": _record(position=_VECTOR, orientation=_QUATERNION), "color": _COLOUR}
_POINTS = {"points": _list(_VECTOR), "colors": _list(_COLOUR), "indices": _list(_INTEGER)}
_BYTES = _TEXT | {"contentEncoding": "base64"}
_ENTITY = _record(
    timestamp=_TIME,
    frame_id=_TEXT,
    id=_TEXT,
    lifetime=_DURATION,
    frame_locked=_FLAG,
    metadata=_list(_record(key=_TEXT, value=_TEXT)),
    arrows=_list(_record(**_DRAWN, **_numbers("shaft_length", "shaft_diameter", "head_length", "head_diameter"))),
    cubes=_list(_record(**_DRAWN, size=_VECTOR)),
    spheres=_list(_record(**_DRAWN, size=_VECTOR)),
    cylinders=_list(_record(**_DRAWN, size=_VECTOR, bottom_scale=_NUMBER, top_scale=_NUMBER)),
    lines=_list(_record(**_DRAWN, **_POINTS, type=_INTEGER, thickness=_NUMBER, scale_invariant=_FLAG)),
    triangles=_list(_record(**_DRAWN, **_POINTS)),
    texts=_list(_record(**_DRAWN, billboard=_FLAG, font_size=_NUMBER, scale_invariant=_FLAG, text=_TEXT)),
    models=_list(_record(**_DRAWN, scale=_VECTOR, override_color=_FLAG, url=_TEXT, media_type=_TEXT, data=_BYTES)),
)
SCHEMAS = {
    "foxglove.FrameTransform": _record(
        timestamp=_TIME, parent_frame_id=_TEXT, child_frame_id=_TEXT, translation=_VECTOR, rotation=_QUATERNION
    ),
    "foxglove.SceneUpdate": _record(
        deletions=_list(_record(timestamp=_TIME, type=_INTEGER, id=_TEXT)), entities=_list(_ENTITY)
    ),
}
