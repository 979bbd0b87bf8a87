"""Files that are either whole or absent, and that hold data only: arrays and JSON, never a pickle."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from tldr_robot import files
from tldr_robot.errors import InputError, check_format

FORMAT = 2


def write_arrays(file: IO[bytes], arrays: Mapping[str, Any], facts: Mapping[str, Any]) -> None:
    np.savez(file, allow_pickle=False, facts=np.array(json.dumps({"format": FORMAT, **facts})), **arrays)


def save_arrays(path: Path, arrays: Mapping[str, Any], facts: Mapping[str, Any]) -> None:
    with files.replacing(path) as draft, draft.open("wb") as file:
        write_arrays(file, arrays, facts)


def read_arrays(file: IO[bytes], name: str) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """What `write_arrays` wrote. Each array is checked against its CRC."""
    with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        facts = dict(json.loads(str(archive["facts"])))
        check_format(name, facts.get("format"), FORMAT)
        return {key: archive[key] for key in archive.files if key != "facts"}, facts


def load_arrays(path: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """What `save_arrays` wrote."""
    try:
        with path.open("rb") as file:
            return read_arrays(file, str(path))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no {path}. The run has not saved one yet.") from None
    except (zipfile.BadZipFile, ValueError, KeyError, TypeError, EOFError, MemoryError, OSError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). It was left as it is.") from None
