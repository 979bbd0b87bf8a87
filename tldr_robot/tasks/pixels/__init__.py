"""Tasks that are given as pictures."""
