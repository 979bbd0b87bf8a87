"""Writing a file or a folder whole or not at all, so that a failure never costs what was there before."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from tldr_robot.errors import RunError

SCRATCH_PREFIX = ".tldr-draft-"


class WriteError(RunError):
    """A file cannot be written, as when the disk is full."""


@contextmanager
def scratch(parent: Path) -> Iterator[Path]:
    """An empty folder hidden in `parent`, which is gone afterwards. Those of killed processes are cleared first."""
    for left in parent.glob(f"{SCRATCH_PREFIX}*/work"):
        with suppress(OSError), filelock.FileLock(left.with_name("lock"), blocking=False):
            shutil.rmtree(left.parent)
    with (
        tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=parent, ignore_cleanup_errors=True) as holder,
        filelock.FileLock(Path(holder, "lock")),
    ):
        (work := Path(holder, "work")).mkdir()  # Only now, when it is locked, can another process find it.
        yield work


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A `scratch` folder beside `path`. Any OSError in the block becomes a WriteError that names `path`."""
    try:
        with scratch(path.resolve().parent) as folder:
            yield folder
    except OSError as error:
        kept = " What was there is unchanged." * path.exists()
        raise WriteError(f"Cannot write {path}: {error.strerror or error}.{kept}") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Where to write a file or a folder, which takes the place of `path` if the block ends without an error."""
    target = path.resolve()
    with writing(path) as folder:
        yield (draft := folder / target.name)
        for file in filter(Path.is_file, [draft, *draft.rglob("*")]):
            with file.open("rb+") as opened:
                os.fsync(opened.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)


def write_text(path: Path, text: str) -> None:
    """Replace `path` with `text`, in UTF-8 and with its line ends as they are."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode())
