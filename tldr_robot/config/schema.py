"""The base of every typed file, and validation errors that name the file, the line, the key and the nearest choice."""

import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tldr_robot.config.yaml_file import Location, find_line
from tldr_robot.errors import InputError, nearest


class Schema(BaseModel):
    """Immutable, with no unknown keys and no NaN. A field's docstring is its description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


S = TypeVar("S", bound=BaseModel)


class BadKey(InputError):
    """An error that is about one key, so that whoever knows the file can add its line.

    Args:
        problem: What is wrong, as a sentence.
        location: The keys and indices that lead to the value. In a validator, they start at its own model.
        where: The file and line, if they are known.
    """

    def __init__(self, problem: str, location: Location = (), where: str = "") -> None:
        super().__init__(f"{where}: {problem}" if where else problem)
        self.problem, self.location = problem, location

    def placed(self, source: object, *above: str | int) -> "BadKey":
        """The same error, naming `source`. If that is a YAML file, the key's line is looked for under `above`."""
        line, _ = find_line(source, (*above, *self.location))
        return BadKey(self.problem, self.location, f"{source}, line {line}" if line else str(source))


@contextmanager
def about(*location: str | int) -> Iterator[None]:
    """An InputError that is raised within this is about the key at `location`."""
    try:
        yield
    except InputError as error:
        raise BadKey(str(error), location) from error.__cause__


def dotted(location: Location) -> str:
    return ".".join(map(str, location))


def _schema_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_schema_in, typing.get_args(annotation))), None)


def _keys_beside(schema: type[BaseModel], location: Location) -> list[str]:
    for part in location[:-1]:
        if part in schema.model_fields:
            schema = _schema_in(schema.model_fields[str(part)].annotation) or schema
    return list(schema.model_fields)


def _in_data(data: Any, location: Location) -> Location:
    """As much of `location` as leads somewhere in `data`. pydantic adds the names of a union's members to it."""
    for depth, part in enumerate(location):
        keys = data if isinstance(data, Mapping) else range(len(data)) if isinstance(data, list | tuple) else ()
        if part not in keys:
            return location[:depth]
        data = data[part]
    return location


def _explain(schema: type[BaseModel], data: Any, failure: ValidationError) -> BadKey:
    # A misspelt key also makes the real one missing; the misspelling is the more useful report.
    error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    location = error["loc"]
    if error["type"] == "extra_forbidden":
        hint = nearest(str(location[-1]), _keys_beside(schema, location))
        return BadKey(f"unknown key {dotted(location)!r}. {hint}", location)
    if error["type"] == "missing":
        return BadKey(f"{dotted(location)!r} is missing.", location)
    location = _in_data(data, location)
    alike = [e["msg"] for e in failure.errors() if _in_data(data, e["loc"]) == location]
    first, *others = dict.fromkeys(message.removeprefix("Value error, ") for message in alike)
    message = " or ".join([first, *(other.removeprefix("Input should be ") for other in others)])
    if isinstance(cause := error.get("ctx", {}).get("error"), BadKey):
        location += cause.location
    got = "" if isinstance(error["input"], dict | list) else f" (got {str(error['input'])[:60]!r})"
    return BadKey(f"{dotted(location) + ': ' if location else ''}{message}{got}.", location)


def validate(schema: type[S], data: Any, source: object) -> S:
    """Check `data` against `schema`, or raise `BadKey`.

    `source` names where the data came from. If it is the `Path` of a YAML file, the error has the key's line too.
    """
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        raise _explain(schema, data, failure).placed(source) from None
