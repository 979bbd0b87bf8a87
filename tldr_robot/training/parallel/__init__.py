"""The processes and computers of one run."""
