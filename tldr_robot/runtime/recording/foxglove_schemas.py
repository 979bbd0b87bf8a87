"""JSON schemas of the two Foxglove types that a log holds. Foxglove knows a type by its name."""

from typing import Any

Schema = dict[str, Any]
NUMBER, INTEGER, TEXT, FLAG = ({"type": kind} for kind in ("number", "integer", "string", "boolean"))


def _record(**fields: Schema) -> Schema:
    return {"type": "object", "properties": fields, "required": list(fields)}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _numbers(*names: str) -> dict[str, Schema]:
    return dict.fromkeys(names, NUMBER)


_TIME, _DURATION = (_record(sec=INTEGER, nsec=INTEGER) | {"title": title} for title in ("time", "duration"))
_VECTOR, _QUATERNION, _COLOUR = (_record(**_numbers(*names)) for names in ("xyz", "xyzw", "rgba"))
_DRAWN = {"pose": _record(position=_VECTOR, orientation=_QUATERNION), "color": _COLOUR}
_POINTS = {"points": _list(_VECTOR), "colors": _list(_COLOUR), "indices": _list(INTEGER)}
BYTES = TEXT | {"contentEncoding": "base64"}
_ENTITY = _record(
    timestamp=_TIME,
    frame_id=TEXT,
    id=TEXT,
    lifetime=_DURATION,
    frame_locked=FLAG,
    metadata=_list(_record(key=TEXT, value=TEXT)),
    arrows=_list(_record(**_DRAWN, **_numbers("shaft_length", "shaft_diameter", "head_length", "head_diameter"))),
    cubes=_list(_record(**_DRAWN, size=_VECTOR)),
    spheres=_list(_record(**_DRAWN, size=_VECTOR)),
    cylinders=_list(_record(**_DRAWN, size=_VECTOR, bottom_scale=NUMBER, top_scale=NUMBER)),
    lines=_list(_record(**_DRAWN, **_POINTS, type=INTEGER, thickness=NUMBER, scale_invariant=FLAG)),
    triangles=_list(_record(**_DRAWN, **_POINTS)),
    texts=_list(_record(**_DRAWN, billboard=FLAG, font_size=NUMBER, scale_invariant=FLAG, text=TEXT)),
    models=_list(_record(**_DRAWN, scale=_VECTOR, override_color=FLAG, url=TEXT, media_type=TEXT, data=BYTES)),
)
SCHEMAS = {
    "foxglove.FrameTransform": _record(
        timestamp=_TIME, parent_frame_id=TEXT, child_frame_id=TEXT, translation=_VECTOR, rotation=_QUATERNION
    ),
    "foxglove.SceneUpdate": _record(
        deletions=_list(_record(timestamp=_TIME, type=INTEGER, id=TEXT)), entities=_list(_ENTITY)
    ),
}
