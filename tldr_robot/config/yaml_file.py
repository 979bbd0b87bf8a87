"""Reading YAML: plain data only, numbers as people write them, and limits that keep a bad file cheap."""

import re
from pathlib import Path
from typing import Any

import yaml
from yaml.error import Mark

from tldr_robot.config.text import UNREADABLE, plain, read_text
from tldr_robot.errors import InputError

MAX_BYTES = 500_000
MAX_DEPTH = 32
MAX_VALUES = 30_000
"""Keys and values, with every alias counted as what it stands for."""

Location = tuple[str | int, ...]
"""The keys and indices that lead to a value."""

_TAG = "tag:yaml.org,2002:"
_KEPT = {_TAG + name for name in ("null", "bool", "merge")}
_ALLOWED = _KEPT | {_TAG + name for name in ("int", "float", "str", "seq", "map")}
# YAML 1.1 makes text of 3e-4, and numbers of 010 (eight) and 1:30 (ninety). These patterns do neither.
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INT = re.compile(rf"[-+]?(?:{_DIGITS}|0x[0-9a-fA-F]{{1,16}})$")
_FLOAT = re.compile(
    rf"(?:[-+]?(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))$"
)


def _refusal(problem: str, mark: Mark | Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    """Checks each node as it is read, before any alias is expanded."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._values = 0
        self._extent: dict[yaml.Node, tuple[int, int]] = {}  # of each finished node: its values and height

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node:
        mark, is_alias = self.peek_event().start_mark, self.check_event(yaml.AliasEvent)
        before = self._values
        self._depth += 1
        self._check_limits(0, mark)
        node = super().compose_node(parent, index)
        self._depth -= 1
        assert node is not None
        if not is_alias:
            self._values += 1
            height = 1 + max((self._extent[child][1] for child in _children(node)), default=0)
            self._extent[node] = self._values - before, height
            _check_node(node)
        elif node in self._extent:
            self._values += self._extent[node][0]
        else:
            raise _refusal("an alias is inside the value that it stands for", mark)
        self._check_limits(self._extent[node][1], mark)
        return node

    def _check_limits(self, height: int, mark: Mark) -> None:
        if self._depth + height > MAX_DEPTH:
            raise _refusal(f"nested deeper than the limit of {MAX_DEPTH} levels", mark)
        if self._values > MAX_VALUES:
            raise _refusal(f"more than the limit of {MAX_VALUES:,} values, aliases included", mark)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            if node.tag == _TAG + "int" and isinstance(node.value, str):
                return int(node.value, 16 if "x" in node.value else 10)
            return super().construct_object(node, deep)
        except (ValueError, LookupError):
            kind = node.tag.removeprefix(_TAG)
            raise _refusal(f"{str(node.value)[:40]!r} is not a valid {kind}", node.start_mark) from None


_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag in _KEPT]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", _INT, list("-+0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", _FLOAT, list("-+.0123456789"))


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _check_node(node: yaml.Node) -> None:
    if node.tag not in _ALLOWED:
        raise _refusal(f"the tag {node.tag.replace(_TAG, '!!')[:60]} is not allowed", node.start_mark)
    if isinstance(node, yaml.ScalarNode) and UNREADABLE in node.value:
        raise _refusal(f"{node.value[:40]!r} is in an unknown code page; save it as UTF-8", node.start_mark)
    if isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _refusal("a key must be a name", key.start_mark)
            if key.value in lines:
                problem = f"the key {key.value[:40]!r} is repeated; it is first on line {lines[key.value]}"
                raise _refusal(problem, key.start_mark)
            lines[key.value] = key.start_mark.line + 1


def _explain(error: yaml.MarkedYAMLError) -> str:
    if "'\\t'" in (error.problem or ""):
        return "YAML does not allow a tab here; use spaces"
    if error.context is None or error.context_mark is None:
        return ", ".join(filter(None, [error.context, error.problem]))
    return f"{error.context} (line {error.context_mark.line + 1}), {error.problem}"


def _tidy(text: str) -> str:
    return "\n".join(line.rstrip(" \t") for line in plain(text).split("\n"))


def parse_yaml(text: str, source: object) -> Any:
    """The value that `text` spells. `source` names where it came from in an error."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source} is larger than the limit of {MAX_BYTES // 1000} kB.")
    text = _tidy(text)
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line, problem = error.problem_mark.line if error.problem_mark else 0, _explain(error)
    except yaml.reader.ReaderError as error:
        line, problem = (
            text.count("\n", 0, error.position),
            f"the character U+{error.character:04X} is not text",
        )
    except (ValueError, OverflowError):  # PyYAML passes any \U escape to chr()
        raise InputError(f"{source}: a quoted value has a bad escape; use single quotes.") from None
    where = f", line {line + 1}" if "\n" in text or isinstance(source, Path) else ""
    raise InputError(f"{source}{where}: {problem}.")


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. An empty file is an empty mapping."""
    data = parse_yaml(read_text(path, MAX_BYTES), path)
    if not isinstance(data, dict | None):
        raise InputError(f"{path}, line {find_line(path, (0,))[0] or 1}: expected lines of `key: value`.")
    return data or {}


def _entries(node: yaml.Node) -> dict[str, tuple[yaml.Node, yaml.Node]]:
    """By each key or index of `node`, where the entry starts and its value. A mapping's own keys beat merged ones."""
    if isinstance(node, yaml.SequenceNode):
        return {str(index): (item, item) for index, item in enumerate(node.value)}
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
    for key, value in pairs:
        if key.tag == _TAG + "merge":
            for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                merged = _entries(base) | merged
    return merged | {key.value: (key, value) for key, value in pairs}


def _descend(node: yaml.Node, parts: list[str]) -> tuple[int | None, int]:
    entries = _entries(node)
    found: list[tuple[int | None, int]] = [(None, 0)]
    for count in range(1, len(parts) + 1):  # A sweep's keys are dotted.
        if entry := entries.get(".".join(parts[:count])):
            line, depth = _descend(entry[1], parts[count:])
            found.append((line or entry[0].start_mark.line + 1, count + depth))
    return max(found, key=lambda pair: pair[1])


def find_line(source: object, location: Location) -> tuple[int | None, int]:
    """Where a key is in a YAML file. The file is read again, since only an error needs this.

    Returns:
        The line of the deepest part of `location` that the file has, and how many parts lead to it. They are None and
        0 if it has none, or if `source` is not the `Path` of a YAML file.
    """
    if not (isinstance(source, Path) and source.is_file()):
        return None, 0
    try:
        root = yaml.compose(_tidy(read_text(source, MAX_BYTES)), _Loader)
    except (yaml.YAMLError, ValueError, OverflowError):
        return None, 0
    return _descend(root, [str(part) for part in location]) if root else (None, 0)
