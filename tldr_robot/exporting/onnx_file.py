"""Writing a torch module as an ONNX file. This is the only use of torch's deprecated tracing exporter.

The tracer writes the A1's three graphs in 0.6 s and its successor takes 20 s, where the rest of an export without
the readiness table takes 5 s. So the successor, which needs `onnxscript`, is used only if the tracer fails.
"""

import io
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor

from tldr_robot.errors import RunError
from tldr_robot.exporting.graphs import Inputs, Traceable
from tldr_robot.install import pip_install

OPSET = 18


def to_onnx(module: Traceable, example: Inputs) -> bytes:
    """One self-contained file, with a free batch axis.

    Args:
        module: What the graph computes, and its ports.
        example: A batch of at least two rows for each input port.
    """
    arguments = tuple(example[name][:2].clone() for name in module.ports.inputs)
    with warnings.catch_warnings(action="ignore"):
        try:
            model = _with_tracer(module.eval(), arguments)
        except Exception as error:  # There is no telling how a torch without the tracer will refuse.
            if find_spec("onnxscript") is None:
                raise RunError(
                    f"The tracing exporter of torch {torch.__version__} failed: {error}\n"
                    f"To export with its newer one, run: {pip_install('onnxscript')}"
                ) from error
            model = _with_torch_export(module, arguments)
    _declare_ports(model, module)
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def _options(module: Traceable) -> dict[str, Any]:
    ports = module.ports
    return {"input_names": list(ports.inputs), "output_names": list(ports.outputs), "opset_version": OPSET}


def _with_tracer(module: Traceable, arguments: tuple[Tensor, ...]) -> onnx.ModelProto:
    file: Any = io.BytesIO()
    axes = {name: {0: "batch"} for name in [*module.ports.inputs, *module.ports.outputs]}
    torch.onnx.export(module, arguments, file, dynamic_axes=axes, dynamo=False, **_options(module))
    return onnx.load_from_string(file.getvalue())


def _with_torch_export(module: Traceable, arguments: tuple[Tensor, ...]) -> onnx.ModelProto:
    shapes = (tuple({0: torch.export.Dim.DYNAMIC} for _ in arguments),)
    program = torch.onnx.export(module, arguments, dynamic_shapes=shapes, verbose=False, **_options(module))
    assert program
    model = program.model_proto
    del model.graph.value_info[:]  # They give the batch axis other names.
    for part in [model.graph, *model.graph.node]:
        del part.metadata_props[:]  # These are stack traces, with the paths of this computer.
    return model


def _declare_ports(model: onnx.ModelProto, module: Traceable) -> None:
    """Make the ports those of the manifest. The tracer drops unused inputs, and leaves some sizes open."""
    for values, ports in ((model.graph.input, module.ports.inputs), (model.graph.output, module.ports.outputs)):
        del values[:]
        for name, port in ports.items():
            kind = onnx.helper.np_dtype_to_tensor_dtype(np.dtype(port.dtype))
            values.append(onnx.helper.make_tensor_value_info(name, kind, ["batch", *(port.shape or [port.size])]))
