"""The exported format. `reader` needs ONNX Runtime alone; `writer` needs torch."""
