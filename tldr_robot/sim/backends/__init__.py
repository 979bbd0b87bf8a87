"""A robot in MuJoCo, MotrixSim or PyBullet, as a back end of the control loop."""
