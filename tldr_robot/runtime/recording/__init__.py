"""Logs, and other records of a run."""
