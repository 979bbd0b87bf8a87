"""Starting one of this package's modules in a fresh interpreter.

Unlike `multiprocessing`, this neither imports the user's script again nor forks a process that has threads.
"""

import atexit
import gc
import os
import sys


def python_command(module: str, *arguments: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run `module` with the packages that this process sees."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return [sys.executable, "-P", "-m", module, *arguments], environment


def collect_garbage_seldom() -> None:
    """For a process of our own that imports torch, whose many objects take seconds to search for garbage."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
