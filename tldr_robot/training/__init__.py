"""A training run: collecting, the trainer, its schedule, checkpoints, metrics and the run folder."""
