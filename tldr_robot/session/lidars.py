"""The lidar that a run's options name."""

from collections.abc import Sequence

from tldr_robot.dds.network import require_dds
from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.go2.driver import Address
from tldr_robot.navigation.lidar.scan import Lidar, Mount
from tldr_robot.navigation.pose import finite
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.session.options import Options


def open_lidar(options: Options, robot: Robot, scene: Scene | None) -> Lidar | None:
    """Raises InputError if it does not suit the back end."""
    if not isinstance(options.lidar, str):
        return options.lidar
    name, _, topic = options.lidar.partition(":")
    kind, mount = choose("lidar", name, ("2d", "go2", "ros")), _mount(options.lidar_mount)
    if topic and kind != "ros":
        raise InputError("Only --lidar ros takes a topic, as in ros:/scan.")
    if kind == "ros":
        require_dds()
        from tldr_robot.ros.lidar import RosLidar

        return RosLidar(options.ros_network, robot, topic.strip() or None, mount)
    if options.driver is None:
        from tldr_robot.sim.lidar import SimulatedLidar

        return SimulatedLidar(kind, robot, scene, mount)
    if (kind, options.backend) != ("go2", "go2"):
        raise InputError(
            f"A real {options.driver.title} has no lidar {kind}. Run your lidar's driver, and give --lidar ros."
        )
    from tldr_robot.hardware.go2.lidar import Go2Lidar

    return Go2Lidar(Address.parse(str(options.address)).network, mount)


def _mount(given: Sequence[float] | None) -> Mount | None:
    if given is None:
        return None
    rule = "A lidar's mount is x, y and z within 2 m of the trunk, and perhaps a roll, a pitch and a yaw"
    mount = Mount(*finite(given, 3 if len(given) == 3 else 6, rule))
    if max(map(abs, mount[:3])) > 2:
        raise InputError(f"{rule} (got {given!r}).")
    return mount
