"""The simulators as parameters of a test. One that has no wheel for this Python is skipped."""

from importlib.util import find_spec

import pytest

from tldr_robot.sim.backends.registry import SIMULATORS

MODULES = {"sim": "mujoco", "motrix": "motrixsim", "pybullet": "pybullet"}
ENGINES = [
    pytest.param(name, marks=pytest.mark.skipif(not find_spec(MODULES[name]), reason=f"needs {title}"))
    for name, title in SIMULATORS.items()
]
OTHER_ENGINES = ENGINES[1:]
