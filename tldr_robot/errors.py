"""Errors that are shown to people as a line or two, never as a traceback."""

import difflib
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

from tldr_robot import install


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


def check_count(what: str, count: object, least: int, most: int) -> None:
    if isinstance(count, bool) or not isinstance(count, int) or not least <= count <= most:
        raise InputError(f"The {what} must be a whole number from {least} to {most} (got {count!r}).")


def check_format(what: str, found: object, newest: int) -> None:
    """Refuse a stored file whose format number is missing or newer than this release knows."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(f"{what} has no valid format number; it is damaged or not from tldr-robot.")
    if found > newest:
        raise InputError(f"{what} has format {found}, but this release reads up to {newest}. Upgrade tldr-robot.")


def missing_extra(module: str, extra: str) -> InputError:
    """The error for a module of an optional extra that is absent, with the command that adds it to this install."""
    command = install.pip_install(*install.requirements(extra) or [module])
    lines = [f"This needs {module}, which is not installed. Run: {command}", install.NO_WHEEL.get(extra, "")]
    return InputError("\n".join(lines).strip())


def require(module: str, extra: str) -> ModuleType:
    """Import a module that belongs to an optional extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError):  # the module, or one that it needs: the same command mends both
            raise missing_extra((error.name or module).partition(".")[0], extra) from error
        raise InputError(f"This needs {module}, which is installed but fails to load: {error}") from error
