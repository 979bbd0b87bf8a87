"""Importing Python that the user names in a command or in their shell, and saying where it fails."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from tldr_robot.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def describe_failure(error: BaseException) -> str:
    """The error's type and message, and the last line that it passed outside this package and the installed ones."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        installed = {"site-packages", "dist-packages"} & set(file.parts) or file.is_relative_to(
            sys.base_prefix + "/lib"
        )
        if file.is_file() and not installed and not file.is_relative_to(_PACKAGE):
            return f"{type(error).__name__}: {error} ({file.name}, line {frame.lineno})"
    return f"{type(error).__name__}: {error}"


@contextmanager
def _loading(what: object, folder: Path) -> Iterator[None]:
    """Imports look in `folder` first, as a script's do. Afterwards they look there last, for imports in functions."""
    entry = str(folder.resolve())
    sys.path.insert(0, entry)
    importlib.invalidate_caches()
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} fails to load: {describe_failure(error)}") from error
    finally:
        if entry in sys.path:
            sys.path.remove(entry)
        if entry not in sys.path:
            sys.path.append(entry)


def load_file(file: Path, name: str) -> ModuleType:
    """Run a Python file as the module `name`. It can import the files beside it, as with `python FILE`."""
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None or not file.is_file():
        raise InputError(f"There is no Python file {file}.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with _loading(file, file.resolve().parent):
        spec.loader.exec_module(module)
    return module


def import_named(name: str) -> ModuleType:
    """Import a module from the current folder or the installed packages, or by the path of its `.py` file."""
    file = Path(name)
    if file.suffix == ".py" and file.is_file():
        with _loading(name, file.parent):
            return importlib.import_module(file.stem)
    with _loading(name, Path()):
        return importlib.import_module(name)
