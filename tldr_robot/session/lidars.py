"""The lidar that a run's options name."""

from tldr_robot.errors import InputError, choose
from tldr_robot.navigation.lidar.scan import Lidar
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.session.options import Options


def open_lidar(options: Options, robot: Robot, scene: Scene | None) -> Lidar | None:
    """Raises InputError if it does not suit the back end."""
    if not isinstance(options.lidar, str):
        return options.lidar
    kind = choose("lidar", options.lidar, ("2d", "go2"))
    if options.driver:
        raise InputError(f"--lidar {kind} is a simulator's.")
    from tldr_robot.sim.lidar import SimulatedLidar

    return SimulatedLidar(kind, robot, scene)
