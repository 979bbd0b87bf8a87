"""Reading YAML."""

from pathlib import Path
from typing import Any

import yaml

from tldr_robot.errors import InputError


def parse_yaml(text: str, source: object) -> Any:
    """The value that `text` spells. `source` names where it came from in an error."""
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. An empty file is an empty mapping."""
    try:
        data = parse_yaml(path.read_text(encoding="utf-8"), path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if not isinstance(data, dict | None):
        raise InputError(f"{path}: expected lines of `key: value`.")
    return data or {}
