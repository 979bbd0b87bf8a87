"""Registering Gymnasium-Robotics' environments, and making its Fetch and hand models work with today's MuJoCo.

Gymnasium-Robotics 1.4 asserts that a NumPy integer is `in` a tuple of MuJoCo's joint types. In MuJoCo 4.2 those types
no longer equal NumPy's integers, so every such model fails to load. Its module of helpers is given plain integers.
"""

import inspect
import sys
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

import mujoco
import numpy as np

PACKAGE = "gymnasium_robotics"


def register_if_installed() -> None:
    if find_spec(PACKAGE):
        import_module(PACKAGE)


def mend_joint_types() -> None:
    """Nothing is changed unless the package is in use and the comparison is broken."""
    hinge, name = mujoco.mjtJoint.mjJNT_HINGE, f"{PACKAGE}.utils.mujoco_utils"
    if PACKAGE not in sys.modules or np.int32(hinge.value) in [hinge] or not find_spec(name):
        return
    helpers: Any = import_module(name)
    if inspect.ismodule(getattr(helpers, "mujoco", None)):
        types = SimpleNamespace(**{key: kind.value for key, kind in mujoco.mjtJoint.__members__.items()})
        helpers.mujoco = SimpleNamespace(**vars(mujoco) | {"mjtJoint": types})
