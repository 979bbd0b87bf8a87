"""One file per learning method. The file's name is the method's, and its `METHOD` is the class."""

import ast
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING

from tldr_robot.errors import choose

if TYPE_CHECKING:
    from tldr_robot.learn.method import Method

ENTRY_POINTS = "tldr_robot.methods"


def _files() -> dict[str, Path]:
    return {file.stem: file for file in sorted(Path(__file__).parent.glob("[!_]*.py"))}


def list_methods() -> dict[str, str]:
    """Each name, and the first line of its file's docstring. Nothing is imported."""
    found = dict.fromkeys(entry_points(group=ENTRY_POINTS).names, "From an installed package.")
    about = {name: ast.get_docstring(ast.parse(file.read_bytes())) or "" for name, file in _files().items()}
    return found | {name: text.partition("\n")[0] for name, text in about.items()}


def find_method(name: str) -> type["Method"]:
    name = choose("method", name, list_methods())
    if name in _files():
        return import_module(f"{__name__}.{name}").METHOD
    return entry_points(group=ENTRY_POINTS)[name].load()
