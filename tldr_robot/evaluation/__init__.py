"""Scoring a bundle on fixed goals."""
