"""Writing a torch module as an ONNX file.

It uses torch's deprecated tracer, which writes the A1's graphs in 0.6 s where its successor takes 20 s. The upper bound
on torch in pyproject.toml is the last release that is known to have it.
"""

import io
import warnings
from typing import Any

import numpy as np
import onnx
import torch

from tldr_robot.exporting.graphs import Inputs, Traceable

OPSET = 18


def to_onnx(module: Traceable, example: Inputs) -> bytes:
    """One self-contained file, with a free batch axis.

    Args:
        module: What the graph computes, and its ports.
        example: A batch of at least two rows for each input port.
    """
    inputs, outputs = list(module.ports.inputs), list(module.ports.outputs)
    file: Any = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            module.eval(),
            tuple(example[name][:2].clone() for name in inputs),
            file,
            input_names=inputs,
            output_names=outputs,
            dynamic_axes={name: {0: "batch"} for name in inputs + outputs},
            opset_version=OPSET,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    _declare_ports(model, module)
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def _declare_ports(model: onnx.ModelProto, module: Traceable) -> None:
    """Make the ports those of the manifest. The tracer drops unused inputs, and leaves some sizes open."""
    for values, ports in ((model.graph.input, module.ports.inputs), (model.graph.output, module.ports.outputs)):
        del values[:]
        for name, port in ports.items():
            kind = onnx.helper.np_dtype_to_tensor_dtype(np.dtype(port.dtype))
            values.append(onnx.helper.make_tensor_value_info(name, kind, ["batch", *(port.shape or [port.size])]))
