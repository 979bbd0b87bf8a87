"""The encoder, SAC, the replay and the training loop."""
