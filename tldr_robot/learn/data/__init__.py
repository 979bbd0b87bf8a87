"""Stored experience, and the batches that are drawn from it."""
