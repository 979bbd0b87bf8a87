"""What a lidar tells the robot: where it is on a map, and what is in its way."""
