"""The simulators by name."""

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, choose
from tldr_robot.robot.scene import ORIGIN, Scene, Start
from tldr_robot.sim.backends.base import Simulator

SIMULATORS = {"sim": "MuJoCo", "motrix": "MotrixSim", "pybullet": "PyBullet"}


def open_simulator(
    name: str, bundle: Bundle, source: str = "builtin", *, scene: Scene | None = None, start: Start = ORIGIN
) -> Simulator:
    """One of the `SIMULATORS`, for a bundle's robot. Only the one asked for is imported.

    The robot stands in `scene`, or on a bare floor, at `start`: x and y in metres, and a heading in radians.
    """
    if (name := choose("backend", name, SIMULATORS)) == "sim":
        from tldr_robot.sim.backends.mujoco_backend import SimBackend

        return SimBackend(bundle, source=source, scene=scene, start=start)
    if source != "builtin":
        raise InputError("--model chooses MuJoCo's model of the robot, so it needs --backend sim.")
    if name == "motrix":
        from tldr_robot.sim.backends.motrix_backend import MotrixBackend

        return MotrixBackend(bundle, scene=scene, start=start)
    from tldr_robot.sim.backends.pybullet_backend import PyBulletBackend

    return PyBulletBackend(bundle, scene=scene, start=start)
