"""Where the robot is, and where it should head next."""
