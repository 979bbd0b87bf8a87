"""`run`: everything from a bundle and some goals to a robot that is safe again."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.goals import check_waypoint
from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.driver import driver_names
from tldr_robot.runtime.navigation.navigator import Goal
from tldr_robot.runtime.navigation.pose import PoseSource
from tldr_robot.runtime.watch import Inbox, Watcher
from tldr_robot.session.legged import outcome as outcome
from tldr_robot.session.legged import run_legged
from tldr_robot.session.options import Machine, Mission, Operator, Outputs
from tldr_robot.session.world import Whereabouts
from tldr_robot.simulators.registry import SIMULATORS


def run(
    bundle: str | Path | None = None,
    goals: Iterable[Goal] = (),
    *,
    backend: str = "sim",
    address: str | None = None,
    local_port: int = 0,
    yes: bool = False,
    allow_unready: bool = False,
    max_speed: float | None = None,
    limits: Mapping[str, Any] | None = None,
    pose_source: PoseSource | None = None,
    provider: str = "cpu",
    model: str = "builtin",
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
    pose: str = "odometry",
    teleop: bool = False,
    ros: bool | int | str = False,
    ros_interface: str | None = None,
    get_up: bool = False,
) -> dict[str, Any]:
    """Walk to each of `goals` in turn, as `tldr-robot run` does.

    Args:
        bundle: A bundle's folder, or a shipped one's name. The default is the newest bundle, or else the shipped one.
        goals: Points (x, y) in metres from where walking begins, x forward and y left; or, with `place`, `scene` or
            `start`, in the map's frame. A third number is the heading to end with, in radians anticlockwise from x.
            With none, the robot waits for goals from the live view or from `inbox` until it is stopped.
        backend: `sim` (MuJoCo), `pybullet`, or the name of a real robot, such as `a1`.
        address: The real robot's, or the emulator's: `HOST:PORT` for an A1 or a Go1, and `INTERFACE[:DOMAIN]` for a
            Go2. It has no default.
        local_port: This computer's UDP port, or 0 for any free one.
        yes: Ask nothing before making a real robot limp and standing it up. Arming `inbox` does the same.
        allow_unready: Drive a real robot with a bundle that failed its readiness table.
        max_speed: The speed limit in m/s. The default is the bundle's.
        limits: The supervisor's limits by key, such as `{"power": 300, "fence": 4}`.
        pose_source: What the robot steers by, or takes corrections from. The default is odometry from its legs and IMU.
        provider: Where the policy runs: `cpu`, `cuda` or `tensorrt`.
        model: MuJoCo's model of the robot: `builtin`, `menagerie` or a checkout's folder.
        log: A new MCAP file to record the run in.
        video: An .mp4 or .gif file to draw the run in.
        view: Serve the live view, and run in real time.
        inbox: Takes goals, velocities, poses and stop requests from other threads.
        watchers: Each is given every control step, and is closed at the end.
        quiet: Print no progress.
        stand: Stand up, hold the pose for 5 s and lie down, with no policy and no goals. The robot may hang.
        place: A folder from `explore`. The robot follows its routes, and a simulator holds its walls.
        scene: An MJCF scene or a map's YAML file for a simulator to hold, with no routing.
        start: Where the robot stands in the map's frame: (x, y) or (x, y, heading), in metres and radians. The default
            is where exploring began, or else the origin.
        pose: What the robot steers by: its `odometry`, a simulator's `true` pose, or a localiser's from `ros`.
        teleop: Drive from the remote's sticks or a terminal's keys, until the run is stopped.
        ros: Be a ROS 2 node until the run is stopped: True, or the number of the domain.
        ros_interface: The network interface on which to speak ROS 2. The default is loopback only.
        get_up: After a fall, get up with the bundle's `recovery.onnx` and go on. Without it, a fall ends the run.

    Returns:
        What `--json` prints. A safety stop is reported there, in `stop` and `safety_stop`, and is not raised.

    Raises:
        InputError: An argument or the bundle cannot be used. Nothing has been sent to a robot.
        RunError: The link to a real robot could not be started.
    """
    backend = choose("backend", backend, (*SIMULATORS, *driver_names()))
    machine = Machine(backend, address, local_port, allow_unready, model, provider)
    mission = Mission([_waypoint(goal) for goal in goals], max_speed, limits, stand, get_up)
    where = Whereabouts(place, scene, start, pose, pose_source)
    operator = Operator(inbox, yes, quiet, teleop, ros, ros_interface)
    if stand and (mission.goals or teleop):
        raise InputError("--stand runs no policy, so it cannot go to a goal or be driven. Leave one of them out.")
    if stand and get_up:
        raise InputError("--stand runs no policy, so it cannot get up after a fall. Leave one of them out.")
    if not (mission.goals or stand or view or inbox or operator.steers):
        raise InputError("There is no goal. Give --goal X,Y or --goals FILE, or add --view, --teleop or --ros.")
    opened = Bundle.open(paths.find_bundle(bundle or paths.newest_bundle()))
    if opened.manifest.robot is None:
        extras = (address, max_speed, limits, pose_source, log, video, view, inbox, stand, ros_interface, get_up)
        plain = backend == "sim" and pose == "odometry" and not (any(extras) or where.on_map or operator.steers)
        return _run_benchmark(opened, mission.goals, plain)
    return run_legged(opened, mission, where, machine, operator, Outputs(log, video, view, list(watchers)))


def _waypoint(goal: Goal) -> Goal:
    try:
        x, y, *heading = goal
        return check_waypoint(x, y, *heading)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"Goals are pairs of numbers, like [(3, 2)], and a third is a heading in radians (got {goal!r})."
        ) from None


def _run_benchmark(bundle: Bundle, goals: list[Goal], plain: bool) -> dict[str, Any]:
    if not plain:
        raise InputError(
            f"{bundle.path} is for the task {bundle.manifest.task!r}, which is not a legged robot: "
            "it takes goals and no other option."
        )
    if any(len(goal) > 2 for goal in goals):
        raise InputError(f"The task {bundle.manifest.task!r} is not a legged robot, so its goals have no heading.")
    from tldr_robot.evaluation.benchmark import run_benchmark

    return run_benchmark(bundle, [goal[:2] for goal in goals])
