"""The Unitree A1, over UDP."""
