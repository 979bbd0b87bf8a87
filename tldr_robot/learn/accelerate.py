"""The optional fast paths, `torch.compile` and bfloat16, and when each is worth using."""

import os
import shutil
import sysconfig
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from tldr_robot.errors import InputError

Loss = Callable[..., Tensor]


def has_compiler() -> bool:
    """Whether there is a C++ compiler, and Python's headers for it."""
    names = [os.environ["CXX"]] if "CXX" in os.environ else ["g++", "clang++", "cl"]
    return any(map(shutil.which, names)) and Path(sysconfig.get_path("include"), "Python.h").is_file()


def has_bfloat16() -> bool:
    """Whether the CPU multiplies bfloat16 natively. Emulated, it is many times slower than float32."""
    features = torch.cpu.get_capabilities()
    return bool(features.get("avx512_bf16") or features.get("amx_bf16"))


@dataclass(frozen=True)
class Acceleration:
    device: str = "cpu"
    compile: bool = False
    bfloat16: bool = False

    @classmethod
    def choose(cls, device: str, compile: bool | str, bfloat16: bool | str, long_run: bool) -> "Acceleration":
        """`compile` and `bfloat16` are true, false or `auto`. Only a CPU gains, and only a long run by compiling."""
        if device != "cpu" and not getattr(torch, device).is_available():
            raise InputError(f"This PyTorch finds no {device} device. Use --device cpu.")
        return cls(
            device,
            compile=(long_run and device == "cpu" and has_compiler()) if compile == "auto" else bool(compile),
            bfloat16=(device == "cpu" and has_bfloat16()) if bfloat16 == "auto" else bool(bfloat16),
        )

    def wrap(self, loss: Loss) -> Loss:
        """The same function of tensors, on the chosen fast paths."""
        if self.bfloat16:
            loss = torch.autocast(self.device, torch.bfloat16)(loss)
        return _compiled(loss) if self.compile else loss


def _compiled(plain: Loss) -> Loss:
    current = torch.compile(plain, dynamic=False, fullgraph=True)

    def loss(*arguments: Any) -> Tensor:
        nonlocal current
        try:
            return current(*arguments)
        except Exception as error:  # The compiler does not work. If the fault is not its own, `plain` raises it too.
            warnings.warn(f"Training without torch.compile: {str(error).splitlines()[0]}", stacklevel=2)
            current = plain
            return plain(*arguments)

    return loss
