"""Errors that are shown to people as a line or two, never as a traceback."""

import difflib
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A file, argument or setting cannot be used. The command line exits with status 2."""


class RunError(RuntimeError):
    """Work that began with good input could not be finished. The command line exits with status 1."""


def nearest(name: str, choices: Iterable[str]) -> str:
    """The end of an error message: the choice closest to `name`, or else all of them."""
    options = sorted(choices)
    close = difflib.get_close_matches(name.lower(), options, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(options)}."


def choose(kind: str, name: str, choices: Iterable[str]) -> str:
    """The choice that `name` spells, whatever its case and separators: `BodyContact` is `body_contact`."""

    def bare(text: str) -> str:
        return "".join(c for c in text.lower() if c not in "-_ ")

    options = list(choices)
    for option in options:
        if bare(option) == bare(name):
            return option
    raise InputError(f"Unknown {kind} {name!r}. {nearest(name, options)}")


def check_format(what: str, found: object, newest: int) -> None:
    """Refuse a stored file whose format number is missing or newer than this release knows."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(f"{what} has no valid format number; it is damaged or not from tldr-robot.")
    if found > newest:
        raise InputError(f"{what} has format {found}, but this release reads up to {newest}. Upgrade tldr-robot.")


def require(module: str, extra: str) -> ModuleType:
    """Import a module that belongs to an optional extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which is not installed. In the tldr-robot folder, run: pip install '.[{extra}]'"
        ) from error
