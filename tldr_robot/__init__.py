"""Teach a legged robot to walk to any point with TLDR, export it to ONNX, and drive it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tldr_robot.bundle.writer import export
    from tldr_robot.errors import InputError
    from tldr_robot.evaluation.evaluate import evaluate
    from tldr_robot.learn.pretrain import pretrain
    from tldr_robot.runtime.controller import Controller

__version__ = "0.1.0"
__all__ = ["Controller", "InputError", "evaluate", "export", "pretrain"]

# Loaded on first use, so that a robot's computer can use `Controller` with no torch installed.
_HOMES = {
    "Controller": "runtime.controller",
    "InputError": "errors",
    "evaluate": "evaluation.evaluate",
    "export": "bundle.writer",
    "pretrain": "learn.pretrain",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
