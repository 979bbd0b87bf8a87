"""Writing a torch module as an ONNX file."""

import io
import warnings

import numpy as np
import onnx
import torch

from tldr_robot.exporting.graphs import Inputs, Traceable

OPSET = 18


def to_onnx(module: Traceable, example: Inputs) -> bytes:
    """One self-contained file, with a free batch axis.

    This is torch's tracing exporter. Its newer one takes a hundred times as long over these graphs.
    """
    ports, file = module.ports, io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            module.eval(),
            tuple(example[name][:2].clone() for name in ports.inputs),
            file,  # type: ignore[arg-type]
            input_names=list(ports.inputs),
            output_names=list(ports.outputs),
            dynamic_axes={name: {0: "batch"} for name in [*ports.inputs, *ports.outputs]},
            opset_version=OPSET,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    del model.graph.input[:]  # the tracer drops those that a network ignores
    for name, port in ports.inputs.items():
        kind = onnx.helper.np_dtype_to_tensor_dtype(np.dtype(port.dtype))
        model.graph.input.append(
            onnx.helper.make_tensor_value_info(name, kind, ["batch", *(port.shape or [port.size])])
        )
    for output, port in zip(model.graph.output, ports.outputs.values(), strict=True):
        output.type.tensor_type.shape.dim[1].dim_value = port.size  # the tracer leaves some of them open
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())
