"""What the networks see and how their actions are applied: torch modules that training calls and export traces."""
