"""Making a place: maps, scenes from maps, exploring, and the picture of the result."""
