"""Turning an MJCF or URDF model of a legged robot into a `robot.yaml`."""
