"""Reading YAML 1.2: plain data only, within limits that keep a bad file cheap."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from tldr_robot.config.text import UNREADABLE, plain, read_text
from tldr_robot.errors import InputError

MAX_BYTES = 500_000
MAX_DEPTH = 32
MAX_VALUES = 30_000
"""Keys and values, with every alias counted as what it stands for."""

Location = tuple[str | int, ...]
"""The keys and indices that lead to a value."""

_TAG = "tag:yaml.org,2002:"
_PLAIN = {_TAG + name for name in ("null", "bool", "int", "float", "str", "seq", "map", "merge")}


def _refusal(problem: str, node: Node) -> MarkedYAMLError:
    return MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _checked(node: Node, depth: int = 1) -> Iterator[Node]:
    """`node` and all below it, with aliases followed. Nothing is built until they have all passed."""
    if node.tag == _TAG + "timestamp":
        node.tag = _TAG + "str"
    if depth > MAX_DEPTH:
        raise _refusal(f"nested deeper than the limit of {MAX_DEPTH} levels, or an alias is inside its own value", node)
    if node.tag not in _PLAIN:
        raise _refusal(f"the tag {str(node.tag).replace(_TAG, '!!')[:60]} is not allowed", node)
    if isinstance(node, ScalarNode) and UNREADABLE in node.value:
        raise _refusal(f"{node.value[:40]!r} is in an unknown code page; save it as UTF-8", node)
    yield node
    keys: dict[str, Node] = {}
    for key, value in node.value if isinstance(node, MappingNode) else ():
        if not isinstance(key, ScalarNode):
            raise _refusal("a key must be a name", key)
        if first := keys.get(key.value):  # The library overlooks this in a mapping that has a merge.
            raise _refusal(f"the key {key.value[:40]!r} is repeated; it is first on line {_line(first)}", key)
        keys[key.value] = key
        yield from _checked(key, depth)
        yield from _checked(value, depth + 1)
    for item in node.value if isinstance(node, SequenceNode) else ():
        yield from _checked(item, depth + 1)


def _line(node: Node) -> int:
    return node.start_mark.line + 1


def _load(text: str, source: object) -> tuple[Any, Node | None]:
    """The value that `text` spells, and its nodes, in which merges have been made."""
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = MAX_DEPTH
    try:
        root = yaml.compose("\n".join(line.rstrip(" \t") for line in plain(text).split("\n")))
        for count, node in enumerate(_checked(root) if root else ()):
            if count >= MAX_VALUES:
                raise _refusal(f"more than the limit of {MAX_VALUES:,} values, aliases included", node)
        return root and yaml.constructor.construct_document(root), root
    except MarkedYAMLError as error:
        problem = ", ".join(filter(None, [error.context, error.problem]))
        if "'\\t'" in problem:
            problem = "YAML does not allow a tab here; use spaces"
        elif "maximum depth" in problem:
            problem = f"nested deeper than the limit of {MAX_DEPTH} levels"
        lines = sorted({mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark})
        where = f", line {' to '.join(map(str, lines))}" if "\n" in text or isinstance(source, Path) else ""
        raise InputError(f"{source}{where}: {problem}.") from None
    except (YAMLError, ValueError, LookupError, OverflowError, AssertionError) as error:  # such as `!!int x`
        raise InputError(f"{source} is not valid YAML: {' '.join(str(error).split())[:100]}.") from None


def parse_yaml(text: str, source: object) -> Any:
    """The value that `text` spells. `source` names where it came from in an error."""
    return _load(text, source)[0]


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. An empty file is an empty mapping."""
    data, root = _load(read_text(path, MAX_BYTES), path)
    if root and not isinstance(data, dict | None):
        raise InputError(f"{path}, line {_line(root)}: expected lines of `key: value`.")
    return data or {}


def _descend(node: Node, parts: list[str]) -> tuple[int | None, int]:
    entries = {str(i): (item, item) for i, item in enumerate(node.value)} if isinstance(node, SequenceNode) else {}
    entries |= {key.value: (key, value) for key, value in node.value} if isinstance(node, MappingNode) else {}
    found: list[tuple[int | None, int]] = [(None, 0)]
    for count in range(1, len(parts) + 1):  # A sweep's keys are dotted.
        if entry := entries.get(".".join(parts[:count])):
            line, depth = _descend(entry[1], parts[count:])
            found.append((line or _line(entry[0]), count + depth))
    return max(found, key=lambda pair: pair[1])


def find_line(source: object, location: Location) -> tuple[int | None, int]:
    """Where a key is in a YAML file. The file is read again, since only an error needs this.

    Returns:
        The line of the deepest part of `location` that the file has, and how many parts lead to it. They are None and
        0 if it has none, or if `source` is not the `Path` of a YAML file.
    """
    try:
        root = _load(read_text(source, MAX_BYTES), source)[1] if isinstance(source, Path) and source.is_file() else None
    except InputError:
        root = None
    return _descend(root, [str(part) for part in location]) if root else (None, 0)
