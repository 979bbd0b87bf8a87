"""The paper's tasks with state observations, and a puck."""
