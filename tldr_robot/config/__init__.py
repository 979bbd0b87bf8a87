"""Typed settings, and the one place where files that people type are read."""
