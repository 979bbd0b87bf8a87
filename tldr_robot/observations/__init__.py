"""What a policy sees and how its actions are applied: the torch modules that training calls and export traces."""
