"""From a run to a bundle: tracing the networks to ONNX, checking them, and measuring readiness."""
