"""The graph of a robot's experience in a place, and planning and following routes in it."""
