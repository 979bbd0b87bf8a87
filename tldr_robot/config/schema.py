"""The base of every typed file, and validation errors that name the file, the key and the nearest choice."""

import typing
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tldr_robot.errors import InputError, nearest


class Schema(BaseModel):
    """Immutable, with no unknown keys and no NaN. A field's docstring is its description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


S = TypeVar("S", bound=BaseModel)


def _schema_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_schema_in, typing.get_args(annotation))), None)


def _keys_beside(schema: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location[:-1]:
        if part in schema.model_fields:
            schema = _schema_in(schema.model_fields[str(part)].annotation) or schema
    return list(schema.model_fields)


def validate(schema: type[S], data: Any, source: object) -> S:
    """Check `data` against `schema`. `source` names where it came from in the error."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        # A misspelt key also makes the real one missing; the misspelling is the more useful report.
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        hint = nearest(str(error["loc"][-1]), _keys_beside(schema, error["loc"]))
        raise InputError(f"{source}: unknown key {key!r}. {hint}")
    if error["type"] == "missing":
        raise InputError(f"{source}: {key!r} is missing.")
    message = error["msg"].removeprefix("Value error, ")
    got = "" if isinstance(error["input"], dict | list) else f" (got {str(error['input'])[:60]!r})"
    raise InputError(f"{source}: {key + ': ' if key else ''}{message}{got}.")
