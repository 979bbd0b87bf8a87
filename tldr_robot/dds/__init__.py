"""DDS through `cyclonedds`, which the Go2 and ROS 2 both speak. Only `network.py` loads without that package."""
