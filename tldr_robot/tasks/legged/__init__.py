"""A legged robot's tasks: walking on flat or rough ground, and getting up."""
