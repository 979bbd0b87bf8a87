"""The Unitree Go1, over UDP."""
