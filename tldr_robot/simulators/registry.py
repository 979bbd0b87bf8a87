"""The simulators by name."""

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, choose
from tldr_robot.simulators.base import Simulator

SIMULATORS = ("sim", "pybullet")


def open_simulator(name: str, bundle: Bundle, source: str = "builtin") -> Simulator:
    """The back end `sim` or `pybullet` for a bundle's robot. Only the one asked for is imported."""
    if choose("backend", name, SIMULATORS) == "sim":
        from tldr_robot.simulators.mujoco_backend import SimBackend

        return SimBackend(bundle, source=source)
    if source != "builtin":
        raise InputError("--model chooses MuJoCo's model of the robot, so it needs --backend sim.")
    from tldr_robot.simulators.pybullet_backend import PyBulletBackend

    return PyBulletBackend(bundle)
