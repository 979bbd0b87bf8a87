"""The control loop's side of ROS. In each step it writes and reads a little shared memory, and nothing else."""

import json
import os
import pickle
import select
import subprocess
import time
from collections import deque
from contextlib import ExitStack, suppress
from subprocess import PIPE

import numpy as np

from tldr_robot.child import python_command
from tldr_robot.dds.network import LOOPBACK, Network, parse_domain, parse_interface, require_dds
from tldr_robot.errors import InputError, RunError
from tldr_robot.hardware.mailbox import Mailbox, shared_file
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.robot.description import Robot
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.ros.shared import NODE, Request, Step
from tldr_robot.runtime.trip import Result
from tldr_robot.runtime.watch import Inbox, Snapshot, Watcher

LOCAL_DOMAIN = 1
"""The domain when nothing names one. It is not ROS's default of 0, because a Go2 is there."""
_START_SECONDS, _END_SECONDS = 60.0, 2.0
_STALE_VELOCITY_SECONDS = 0.25
_MOST_ROUTE_POINTS, _MOST_STATUSES, _LONGEST_TEXT = 500, 5, 200  # This much fits in a mailbox.


def ros_network(domain: int | str | None = None, interface: str | None = None, robot: str | None = None) -> Network:
    """Where `--ros` speaks. Raises InputError for a bad domain or interface, or if `cyclonedds` is missing.

    Args:
        domain: The default is ROS_DOMAIN_ID. Without that it is 1 on loopback, and 0 on a named interface.
        interface: The name of a network interface. The default is loopback, with no multicast.
        robot: The robot's `--address`. On a Go2's interface the default domain is 1 too, since 0 is the robot's.
    """
    if os.name != "posix":
        raise InputError("--ros needs Linux or macOS.")
    name = LOOPBACK if interface is None else parse_interface(interface)
    if domain is not None:
        number = parse_domain(domain, "--ros")
    elif variable := os.environ.get("ROS_DOMAIN_ID", "").strip():
        number = parse_domain(variable, "ROS_DOMAIN_ID")
    else:
        number = LOCAL_DOMAIN if name in (LOOPBACK, (robot or "").partition(":")[0].strip()) else 0
    require_dds()
    return Network(number, name)


class RosBridge(Watcher):
    """Makes a run a ROS 2 node. It starts the node's process, and waits until that is up.

    Args:
        robot: The bundle's robot.
        inbox: Is given the goals, velocities and poses that come from ROS.
        network: The result of `ros_network`.
        localise: Steer by `/amcl_pose` or `map` → `odom`, and do not publish that transform.
        grid: The place's map. With it, `/map` and `/plan` are published.

    Attributes:
        greeting: Tells the user where the node is.
    """

    def __init__(
        self, robot: Robot, inbox: Inbox, network: Network, localise: bool = False, grid: Occupancy | None = None
    ) -> None:
        self._inbox, self._served = inbox, 0
        self._route: np.ndarray | None = None
        self._told: deque[tuple[int, str]] = deque(maxlen=_MOST_STATUSES)
        self._status: dict[str, object] = {}
        where = "this computer only" if network.local else network.interface
        self.greeting = f"ROS 2: the node /{NODE} is on {where}. Other nodes need ROS_DOMAIN_ID={network.domain}."
        with ExitStack() as opened, ExitStack() as failing:
            files = [opened.enter_context(shared_file()).fileno() for _ in range(4)]
            self._steps, self._routes, self._statuses, self._requests = map(Mailbox, files)
            command, environment = python_command(f"{__package__}.node")
            self._process = node = subprocess.Popen(
                command, env=environment, pass_fds=files, stdin=PIPE, stdout=PIPE, start_new_session=True
            )
            failing.callback(self.close)
            assert node.stdin and node.stdout
            with suppress(BrokenPipeError):
                pickle.dump((network, robot, localise, grid, files), node.stdin)
                node.stdin.flush()
            if not (select.select([node.stdout], [], [], _START_SECONDS)[0] and (said := node.stdout.readline())):
                raise RunError("The ROS node's process did not start.")
            if said.strip():
                raise InputError(said.decode().strip())
            failing.pop_all()

    def observe(self, snapshot: Snapshot) -> None:
        if self._process.poll() is not None:
            raise RunError("the ROS node's process has ended, so nothing more comes from ROS")
        if reading := snapshot.reading:
            imu = reading.orientation, reading.angular_velocity, reading.acceleration
            joints = reading.joint_position, reading.joint_velocity, reading.joint_torque
            values = (snapshot.pose, snapshot.odometry, snapshot.velocity, *imu, *joints)
            stamp = time.time() - (time.monotonic() - snapshot.clock)
            step = Step(stamp, *(np.asarray(value, float).tolist() for value in values))
            self._steps.post(tuple(step._replace(battery=reading.battery)))
        status: dict[str, object] = {"state": str(snapshot.state), "goal": snapshot.goal}
        changed, self._status = status != self._status, status
        for result in snapshot.results[:_MOST_STATUSES]:
            self._tell(result)
        if changed and not snapshot.results:
            self._tell(None)
        if snapshot.route is not self._route:
            self._route = snapshot.route
            self._routes.post((_thinned(snapshot.route).tobytes(),))
        for request in map(Request._make, self._requests.newest()[1] or ()):
            stale = request.method == "drive" and time.monotonic() - request.clock > _STALE_VELOCITY_SECONDS
            if request.serial > self._served and not stale:
                self._served = request.serial
                try:
                    getattr(self._inbox, request.method)(*request.arguments)
                except InputError as refusal:  # The run also gives it as an event.
                    if request.method == "go_to":
                        goal, pose = Goal(*request.arguments), Pose(*snapshot.pose)
                        self._tell(Result(False, f"it was refused. {refusal}", pose, 0.0, goal, None))

    def _tell(self, result: Result | None) -> None:
        fields = result and {key: _short(value) for key, value in vars(result).items()}
        text = json.dumps(self._status | {"result": fields}, ensure_ascii=False)
        self._told.append((self._told[-1][0] + 1 if self._told else 1, text))
        self._statuses.post(tuple(self._told))

    def close(self) -> None:
        """End the node, which leaves the domain in order unless it is stuck."""
        with suppress(subprocess.TimeoutExpired, ValueError):
            self._process.communicate(timeout=_END_SECONDS)
        self._process.kill()
        self._process.wait()


def _short(value: object) -> object:
    if isinstance(value, tuple):
        return [number and round(number, 3) for number in value[:3]]
    return value.encode()[:_LONGEST_TEXT].decode(errors="ignore") if isinstance(value, str) else value


def _thinned(route: np.ndarray | None) -> np.ndarray:
    route = np.zeros((0, 2)) if route is None else route
    kept = np.linspace(0, len(route) - 1, min(len(route), _MOST_ROUTE_POINTS)).round().astype(int)
    return np.asarray(route, np.float32)[kept]
