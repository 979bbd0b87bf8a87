"""The command that adds a missing package to this very install, however it was made.

It names the package itself and never `tldr-robot[extra]`. That form needs the checkout or URL that the install came
from, and would bring torch to an install that was made without it.
"""

import re
import shlex
import shutil
import sys
import tomllib
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

_PROJECT = Path(__file__).parents[1] / "pyproject.toml"
# Where a package's name differs from its module's.
_MODULES = {
    "motrixsim-core": "motrixsim",
    "onnxruntime-gpu": "onnxruntime",
    "pillow": "PIL",
    "pyyaml": "yaml",
    "ruamel.yaml": "ruamel",
}
_TRAINING = {"cloudpickle", "gymnasium", "onnx", "psutil", "tensorboard", "torch", "yaml"}

NO_WHEEL = {
    "motrix": "It has no wheel for Python 3.14. There, install pybullet, which needs a C++ compiler or conda-forge.",
    "pybullet": "Except on x86-64 Linux with Python 3.11, that needs a C++ compiler; conda-forge has it ready built.",
    "dds": "On ARM Linux, that needs Cyclone DDS's C library to be built first.",
}
"""What else to know about an extra that has no wheel for some computers."""


def pip_install(*arguments: str) -> str:
    """A shell command that gives `arguments` to `pip install` in the running interpreter's environment."""
    python, words = shlex.quote(sys.executable), shlex.join(arguments)
    if PathFinder.find_spec("pip"):  # Asking every finder would make setuptools give up its distutils for good.
        return f"{python} -m pip install {words}"
    if shutil.which("uv"):
        return f"uv pip install --python {python} {words}"
    return f"{python} -m ensurepip && {python} -m pip install {words}"


def requirements(extra: str = "") -> list[str]:
    """What an extra adds, such as ["viser>=1.1,<2"], or with no `extra` what a plain install has."""
    if _PROJECT.is_file():  # a checkout, whose installed metadata may be out of date
        project = tomllib.loads(_PROJECT.read_text(encoding="utf-8")).get("project", {})
        if project.get("name") == "tldr-robot":
            return project["optional-dependencies"].get(extra, []) if extra else project["dependencies"]
    try:
        lines = metadata.requires("tldr-robot") or []
    except metadata.PackageNotFoundError:
        return []
    if not extra:
        return [line for line in lines if "extra ==" not in line]
    return [line.partition(";")[0].strip() for line in lines if re.search(f"extra == .{re.escape(extra)}.$", line)]


def command_for_module(module: str) -> str | None:
    """The command that gets `module`, if a plain install would have had it.

    Training needs several packages, so for one of those it gets all that are missing.
    """
    declared = [(_module_of(line), line) for line in requirements()]
    if module in _TRAINING:
        wanted = [line for name, line in declared if name != "dm_control" and not find_spec(name)]
    else:
        wanted = [line for name, line in declared if name == module]
    return pip_install(*wanted) if wanted else None


def _module_of(requirement: str) -> str:
    name = re.split(r"[^\w.-]", requirement)[0].lower()
    return _MODULES.get(name, name.replace("-", "_"))
