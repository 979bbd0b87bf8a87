"""Where a graph runs: ONNX Runtime's execution providers."""

import onnxruntime

from tldr_robot.errors import InputError, choose

PROVIDERS = {
    "cpu": "CPUExecutionProvider",
    "cuda": "CUDAExecutionProvider",
    "tensorrt": "TensorrtExecutionProvider",
}


def open_session(graph: bytes, name: str, provider: str = "cpu") -> onnxruntime.InferenceSession:
    """A single-threaded session on exactly the provider asked for."""
    wanted = PROVIDERS[choose("provider", provider, PROVIDERS)]
    missing = InputError(f"ONNX Runtime cannot use {wanted} on this computer. Install it, or use --provider cpu.")
    if wanted not in onnxruntime.get_available_providers():
        raise missing
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    onnxruntime.set_default_logger_severity(4)
    try:
        session = onnxruntime.InferenceSession(graph, options, providers=[wanted], enable_fallback=False)
    except Exception as error:  # ONNX Runtime's errors share no base class
        if wanted != PROVIDERS["cpu"]:
            raise missing from error
        raise InputError(f"{name} is not a graph that can be run: {str(error).splitlines()[0]}") from None
    if session.get_providers()[0] != wanted:  # a provider whose libraries fail to load is dropped silently
        raise missing
    return session
