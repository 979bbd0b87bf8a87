"""`run`: everything from a bundle and some goals to a robot that is safe again."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.driver import driver_names
from tldr_robot.navigation.lidar.scan import Lidar
from tldr_robot.navigation.pose import Goal, PoseSource
from tldr_robot.runtime.watch import Inbox, Watcher
from tldr_robot.session.legged import LeggedRun
from tldr_robot.session.options import Options
from tldr_robot.session.stops import find_stops
from tldr_robot.sim.backends.registry import SIMULATORS


def run(
    bundle: str | Path | None = None,
    goals: Iterable[Sequence[Any] | str] | Path = (),
    *,
    backend: str = "sim",
    address: str | None = None,
    local_port: int = 0,
    yes: bool = False,
    allow_unready: bool = False,
    no_remote: bool = False,
    trust_odometry: bool = False,
    max_speed: float | None = None,
    tolerance: float | None = None,
    limits: Mapping[str, Any] | None = None,
    pose_source: PoseSource | None = None,
    provider: str = "cpu",
    model: str = "builtin",
    robot: str | Path | None = None,
    log: str | Path | None = None,
    video: str | Path | None = None,
    view: bool = False,
    inbox: Inbox | None = None,
    watchers: Iterable[Watcher] = (),
    quiet: bool = False,
    stand: bool = False,
    place: str | Path | None = None,
    scene: str | Path | None = None,
    start: Sequence[float] | None = None,
    pose: str | None = None,
    lidar: str | Lidar | None = None,
    lidar_mount: Sequence[float] | None = None,
    repeat: int = 1,
    keep_out: str | Path | None = None,
    stay: bool = False,
    teleop: bool = False,
    ros: bool | int | str = False,
    ros_interface: str | None = None,
    get_up: bool = False,
) -> dict[str, Any]:
    """Walk to each of `goals` in turn, as `tldr-robot run` does.

    Args:
        bundle: A bundle's folder, or a shipped one's name. In a simulator the default is the newest bundle.
        goals: Points (x, y) in metres from where walking begins, x forward and y left; or, with `place`, `scene` or
            `start`, in the map's frame. A third number is the heading to end with, in radians anticlockwise from x.
            A goal may also be a stop's name, or a `Stop`, which can name its floor. The list may be a waypoint file.
            With none, the robot waits for goals from the live view or from `inbox` until it is stopped.
        backend: `sim` (MuJoCo), `motrix`, `pybullet`, or the name of a real robot, such as `a1`.
        address: The real robot's, or the emulator's: `HOST:PORT` for an A1 or a Go1, and `INTERFACE[:DOMAIN]` for a
            Go2. It has no default.
        local_port: This computer's UDP port, or 0 for any free one.
        yes: Ask nothing before making a real robot limp and standing it up. Arming `inbox` does the same.
        allow_unready: Drive a real robot with a bundle that failed its readiness table.
        no_remote: Drive a real robot that hears no remote, and so has no L2+B to stop it.
        trust_odometry: Walk further by odometry alone than the 10 m for which it can be trusted.
        max_speed: The speed limit in m/s. The default is the bundle's, and at most 0.6 on a real robot.
        tolerance: A goal is reached within this many metres, and the robot stops once it is well within them. The
            default is to park as closely as it can, and to allow 0.5 m.
        limits: The supervisor's limits by key, such as `{"power": 300, "fence": 4}`.
        pose_source: What the robot steers by, or takes corrections from. The default is odometry from its legs and IMU.
        provider: Where the policy runs: `cpu`, `cuda` or `tensorrt`.
        model: MuJoCo's model of the robot: `builtin`, `menagerie` or a checkout's folder.
        robot: The folder of a fitted robot, in place of the bundle's own. The bundle's readiness does not hold for it.
        log: A new MCAP file to record the run in.
        video: An .mp4 or .gif file to draw the run in.
        view: Serve the live view, and run in real time.
        inbox: Takes goals, velocities, poses and stop requests from other threads.
        watchers: Each is given every control step, and is closed at the end.
        quiet: Print no progress.
        stand: Stand up, hold the pose for 5 s and lie down, with no policy and no goals. The robot may hang.
        place: A folder from `explore`. The robot follows its routes, and a simulator holds its walls.
        scene: An MJCF scene or a map's YAML file for a simulator to hold. With `place`, it is the world as it
            really is, and may have things that the place does not know. Without, there is no routing.
        start: Where the robot stands in the map's frame: (x, y) or (x, y, heading), in metres and radians. The default
            is where exploring began, or else the origin. On an upper floor, give a `Stop` that names it.
        pose: What the robot steers by: its `odometry`, its `lidar`, a simulator's `true` pose, or a localiser's from
            `ros`. The default is the lidar if there is one and a place, and otherwise odometry.
        lidar: `go2` for that robot's own; `ros` or `ros:TOPIC` for a `LaserScan` or a `PointCloud2`; or in a simulator
            `2d`, for a level scanner on the robot's back.
        lidar_mount: Where that is on the trunk: (x, y, z) in metres, and perhaps its roll, pitch and yaw in radians.
        repeat: How many rounds of the goals to walk.
        keep_out: The YAML file of a Nav2 keep-out mask. No route through the place enters its black cells.
        stay: After the last goal, wait in real time for more from the live view or from `inbox`, until stopped.
        teleop: Drive from the remote's sticks or a terminal's keys, until the run is stopped.
        ros: Be a ROS 2 node until the run is stopped: True, or the number of the domain.
        ros_interface: The network interface on which to speak ROS 2. The default is loopback only.
        get_up: After a fall, get up with the bundle's `recovery.onnx` and go on. Without it, a fall ends the run.

    Returns:
        What `--json` prints. A safety stop or a missed goal is reported there, and is not raised.

    Raises:
        InputError: An argument or the bundle cannot be used. Nothing has been sent to a robot.
        RunError: The link to a real robot could not be started.
    """
    backend = choose("backend", backend, (*SIMULATORS, *driver_names()))
    pose = pose or ("lidar" if lidar and place and not pose_source else "odometry")
    pose, stops = choose("pose", pose, ("odometry", "lidar", "true", "ros")), find_stops(goals, place)
    goals = [Goal.of(stop) for stop in stops]
    options = Options(**locals())
    options.check()
    opened = Bundle.open(bundle or paths.newest_bundle()).on_robot(robot)
    if opened.manifest.robot:
        return LeggedRun(opened, options).run()
    extras = (max_speed, limits, pose_source, log, video, view, inbox, stand, get_up, options.on_map, options.stays)
    fancy = lidar or tolerance is not None or repeat > 1 or any(goal.heading is not None for goal in options.goals)
    if backend != "sim" or pose != "odometry" or any(extras) or fancy:
        raise InputError(
            f"{opened.path} is for the task {opened.manifest.task!r}, which is not a legged robot: "
            "it takes goals with no heading, and no other option."
        )
    from tldr_robot.evaluation.benchmark import run_benchmark

    return run_benchmark(opened, [goal.point for goal in options.goals])
