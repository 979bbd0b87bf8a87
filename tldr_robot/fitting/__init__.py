"""Measuring one robot, and fitting its description to the logs."""
