"""MuJoCo models built from a robot's description."""
