"""A robot in MuJoCo or PyBullet, as a back end of the control loop."""
