"""MuJoCo models of a robot, their dynamics, and the batched simulation that training and exploring share."""
