"""Real robots: the link process that they share, and one folder for each robot."""
