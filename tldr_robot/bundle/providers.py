"""Where a graph runs: ONNX Runtime's execution providers."""

import hashlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import onnxruntime

from tldr_robot.errors import InputError, choose

CPU, CUDA, TENSORRT = "CPUExecutionProvider", "CUDAExecutionProvider", "TensorrtExecutionProvider"
PROVIDERS = {"cpu": CPU, "cuda": CUDA, "tensorrt": TENSORRT}
_WARNINGS, _FATAL = 2, 4  # These are levels of ONNX Runtime's log.
_INSTALL = "pip uninstall onnxruntime, and then pip install 'onnxruntime-gpu[cuda,cudnn]'"


def open_session(graph: bytes, name: str, provider: str = "cpu") -> onnxruntime.InferenceSession:
    """A single-threaded session on the provider asked for.

    Args:
        graph: The contents of an ONNX file.
        name: What to call the graph in an error.
        provider: `cpu`, `cuda` or `tensorrt`. Operators that TensorRT lacks run on CUDA.

    Raises:
        InputError: The graph cannot be run, or the provider cannot be used. It is never replaced silently.
    """
    wanted = PROVIDERS[choose("provider", provider, PROVIDERS)]
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = _FATAL
    onnxruntime.set_default_logger_severity(_FATAL)
    if wanted != CPU:
        return _open_on_gpu(graph, options, wanted)
    try:
        return onnxruntime.InferenceSession(graph, options, providers=[CPU], enable_fallback=False)
    except Exception as error:  # ONNX Runtime's errors share no base class.
        raise InputError(f"{name} is not a graph that can be run: {str(error).splitlines()[0]}") from None


def _open_on_gpu(graph: bytes, options: onnxruntime.SessionOptions, wanted: str) -> onnxruntime.InferenceSession:
    if wanted not in onnxruntime.get_available_providers():
        raise InputError(f"This build of ONNX Runtime has no {wanted}. Use --provider cpu, or run {_INSTALL}.")
    providers: list[Any] = [(CUDA, {"use_tf32": 0})]  # With TF32 the outputs would differ from those verified.
    if wanted == TENSORRT:
        providers.insert(0, (TENSORRT, _engine_cache(graph)))
    session, raised = None, []
    with _diagnostics() as logged:
        try:
            onnxruntime.preload_dlls()  # pip puts CUDA and cuDNN where the system's loader does not look.
            session = onnxruntime.InferenceSession(graph, options, providers=providers, enable_fallback=False)
        except Exception as error:  # ONNX Runtime's errors share no base class.
            raised = str(error).splitlines()
    if session is not None and session.get_providers()[0] == wanted:
        return session
    # A provider whose libraries fail to load is dropped with no error, and only the log says why.
    causes = " ".join(dict.fromkeys(map(_plain, [*logged, *raised]))) or "It gave no reason."
    raise InputError(f"ONNX Runtime cannot use {wanted} on this computer; --provider cpu needs no GPU. {causes}")


def _engine_cache(graph: bytes) -> dict[str, Any]:
    """TensorRT's options. An engine is stale once the graph or ONNX Runtime changes, so both name its folder."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tldr-robot" / "tensorrt"
    folder = root / f"{onnxruntime.__version__}-{hashlib.sha256(graph).hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:  # With nowhere to keep the engine, it is built at every start.
        return {}
    return {"trt_engine_cache_enable": True, "trt_engine_cache_path": str(folder)}


@contextmanager
def _diagnostics() -> Iterator[list[str]]:
    """Collect the lines that ONNX Runtime logs meanwhile. Its C++ code writes them straight to descriptor 2."""
    lines: list[str] = []
    sys.stderr.flush()
    with tempfile.TemporaryFile() as file, redirect_stdout(io.StringIO()):
        before = os.dup(2)
        os.dup2(file.fileno(), 2)
        onnxruntime.set_default_logger_severity(_WARNINGS)
        try:
            yield lines
        finally:
            onnxruntime.set_default_logger_severity(_FATAL)
            os.dup2(before, 2)
            os.close(before)
        file.seek(0)
        text = re.sub(r"\x1b\[[\d;]*m", "", file.read().decode(errors="replace"))
        lines += [line for line in text.splitlines() if line.strip()]


def _plain(line: str) -> str:
    """A line of ONNX Runtime's, without the time and the place in its source that come first."""
    for prefix in (r"^[\d :.-]+\[[^\]]*\] ", r"^.*\[ONNXRuntimeError\] : \d+ : \w+ : ", r"^\S+\.cc:\d+ .*?\) "):
        line = re.sub(prefix, "", line)
    return line.strip().rstrip(".") + "."
