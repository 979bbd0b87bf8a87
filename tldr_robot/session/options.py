"""The arguments of `run`, which describes them, and the combinations that are refused."""

from types import SimpleNamespace

from tldr_robot.dds.network import Network
from tldr_robot.errors import InputError
from tldr_robot.hardware.driver import Driver, find_driver
from tldr_robot.ros.bridge import ros_network
from tldr_robot.runtime.teleop import has_terminal
from tldr_robot.sim.backends.registry import SIMULATORS


class Options(SimpleNamespace):
    """Each of them by its name, with `goals` as `Goal`s and again as `stops`."""

    @property
    def driver(self) -> Driver | None:
        """None for a simulator."""
        return None if self.backend in SIMULATORS else find_driver(self.backend)

    @property
    def on_map(self) -> bool:
        """Whether goals are in a map's frame, rather than in that of where walking begins."""
        return not (self.place is None and self.scene is None and self.start is None)

    @property
    def speaks_ros(self) -> bool:
        """Domain 0 counts too, though it is falsy."""
        return self.ros is not False and self.ros is not None

    @property
    def hears_ros(self) -> bool:
        """Whether the lidar is read from ROS, which does not make the run a node."""
        return isinstance(self.lidar, str) and self.lidar.strip().lower().startswith("ros")

    @property
    def ros_network(self) -> Network:
        domain = None if isinstance(self.ros, bool) else self.ros
        return ros_network(domain, self.ros_interface, self.address)

    @property
    def stays(self) -> bool:
        """Whether someone may send the robot on at any time, so that the run lasts until it is stopped."""
        return not self.stand and (self.stay or self.teleop or self.speaks_ros or not self.goals)

    def check(self) -> None:
        """Raise InputError unless the arguments fit each other and the back end."""
        driver, steered = self.driver, self.view or self.inbox or self.teleop or self.speaks_ros
        _refuse(self.stand and (self.goals or self.teleop), "--stand runs no policy, so it cannot go anywhere.")
        _refuse(self.stand and self.get_up, "--stand runs no policy, so it cannot get up after a fall.")
        idle = not (self.goals or self.stand or steered)
        _refuse(idle, "There is no goal. Give --goal X,Y or --goals FILE, or add --view, --teleop or --ros.")
        _refuse(self.stay and not steered, "Nobody could stop a run that stays. Give it an inbox, or the live view.")
        _refuse(not isinstance(self.repeat, int) or self.repeat < 1, f"--repeat is 1 or more (got {self.repeat!r}).")
        _refuse(self.repeat > 1 and len(self.goals) < 2, "--repeat needs a round of two goals or more.")
        _refuse(self.keep_out and not self.place, "--keep-out closes routes through a place, so it needs --place.")
        _refuse(self.pose == "lidar" and not (self.lidar and self.place), "--pose lidar needs --lidar and --place.")
        _refuse(self.lidar_mount is not None and not self.lidar, "--lidar-mount needs --lidar.")
        uses_ros = self.speaks_ros or self.hears_ros
        _refuse(self.ros_interface is not None and not uses_ros, "--ros-interface needs --ros.")
        _refuse(self.pose == "ros" and not self.speaks_ros, "--pose ros needs --ros.")
        _refuse(self.pose != "odometry" and self.pose_source, f"Give pose={self.pose!r} or a pose_source, not both.")
        if driver is None:
            addressed = self.address is not None or self.local_port
            _refuse(addressed, "--address and --local-port are for a real robot. Add --backend a1.")
            _refuse(self.teleop and not has_terminal(), "--teleop in a simulator reads keys, so it needs a terminal.")
            return
        needs, name = f"--backend {driver.name} needs", driver.name
        rehearse = f"To rehearse, start: tldr-robot emulate --robot {name}"
        _refuse(self.address is None, f"{needs} --address {driver.address_form}. {rehearse}")
        _refuse(not self.bundle, f"{needs} a bundle that you name: tldr-robot run BUNDLE --backend {name} ...")
        _refuse(self.model != "builtin", "--model is for the simulator, and the back end is a real robot.")
        _refuse(self.scene, "--scene is for a simulator. To steer a real robot round walls, use --place.")
        _refuse(self.pose == "true", "--pose true is for a simulator: only that knows the robot's true position.")
        driver.parse_address(str(self.address))


def _refuse(condition: object, message: str) -> None:
    if condition:
        raise InputError(message)
