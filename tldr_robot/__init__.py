"""Teach a legged robot to walk to any point with TLDR, export it to ONNX, and drive it."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tldr_robot.version import __version__ as __version__

if TYPE_CHECKING:
    from tldr_robot.config.goals import Stop
    from tldr_robot.errors import InputError, RunError
    from tldr_robot.exporting.evaluate import evaluate
    from tldr_robot.exporting.writer import export
    from tldr_robot.navigation.pose import Pose, PoseSource
    from tldr_robot.places.making import explore
    from tldr_robot.places.scan_localiser import ScanLocaliser
    from tldr_robot.runtime.controller import Controller
    from tldr_robot.session import run
    from tldr_robot.session.connection import connect
    from tldr_robot.training.pretrain import pretrain

# ONNX Runtime reads this when it is imported. Without it, it sends usage reports to its maker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = [
    "Controller",
    "InputError",
    "Pose",
    "PoseSource",
    "RunError",
    "ScanLocaliser",
    "Stop",
    "connect",
    "evaluate",
    "explore",
    "export",
    "pretrain",
    "run",
]

# Loaded on first use, so that a robot's computer can use `Controller` with no torch installed.
_HOMES = {
    "Controller": "runtime.controller",
    "InputError": "errors",
    "Pose": "navigation.pose",
    "PoseSource": "navigation.pose",
    "RunError": "errors",
    "ScanLocaliser": "places.scan_localiser",
    "Stop": "config.goals",
    "connect": "session.connection",
    "evaluate": "exporting.evaluate",
    "explore": "places.making",
    "export": "exporting.writer",
    "pretrain": "training.pretrain",
    "run": "session",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
