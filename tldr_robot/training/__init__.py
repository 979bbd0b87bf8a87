"""A training run: collecting, the runner, its schedule, checkpoints, metrics and the run folder."""
