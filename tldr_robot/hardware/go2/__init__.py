"""The Unitree Go2, over DDS. Its codec and its driver load without `cyclonedds`."""
