"""A robot's description, kinematics and frames. NumPy only."""
