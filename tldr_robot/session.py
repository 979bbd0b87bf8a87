"""`run`: everything from a bundle and some goals to a robot that is safe again."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.goals import check_goal
from tldr_robot.config.schema import validate
from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.backend import RobotBackend, check_bundle
from tldr_robot.hardware.driver import Driver, driver_names, find_driver
from tldr_robot.hardware.tap import TapReader
from tldr_robot.hardware.wire import COUNTS
from tldr_robot.runtime.backend import Backend
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.console import LIMP_WARNING, Console, ask_before_contact, say, signals_to
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.keyboard import Keyboard
from tldr_robot.runtime.loop import drive, warm_up
from tldr_robot.runtime.navigation.navigator import Goal, Navigator
from tldr_robot.runtime.navigation.pose import PoseSource
from tldr_robot.runtime.recording.journey import Journey
from tldr_robot.runtime.recording.log import LogWriter, check_new_log
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.supervision.supervisor import Supervisor
from tldr_robot.runtime.timing import Timing
from tldr_robot.runtime.watch import Inbox, Snapshot, Watcher
from tldr_robot.simulators.registry import SIMULATORS, open_simulator

if TYPE_CHECKING:
    from tldr_robot.report.video import VideoRecorder

LEAST_FENCE, FENCE_MARGIN = 5.0, 3.0


@dataclass(frozen=True)
class Mission:
    """Where the robot goes, how it steers, and within which limits. `run` describes the fields of each group."""

    goals: list[Goal]
    max_speed: float | None
    pose_source: PoseSource | None
    limits: Mapping[str, Any] | None
    stand: bool

    @property
    def open_ended(self) -> bool:
        """Whether the robot waits for goals until it is stopped."""
        return not (self.goals or self.stand)

    def bounds(self, hardware: bool) -> Limits:
        """The limits, checked. A real robot always has a fence."""
        limits = validate(Limits, dict(self.limits or {}), "Limits")
        if hardware and limits.fence is None:
            reach = [abs(complex(*goal)) + FENCE_MARGIN for goal in self.goals]
            return limits.model_copy(update={"fence": round(max([LEAST_FENCE, *reach]), 1)})
        return limits


@dataclass(frozen=True)
class Machine:
    """What is driven, and what runs the policy."""

    backend: str
    address: str | None
    local_port: int
    allow_unready: bool
    model: str
    provider: str

    @property
    def driver(self) -> Driver | None:
        """None for a simulator."""
        return None if self.backend in SIMULATORS else find_driver(self.backend)

    def check(self) -> None:
        """Raise InputError if an option does not fit the back end."""
        if (driver := self.driver) is None:
            if self.address is not None or self.local_port:
                raise InputError("--address and --local-port are for a real robot. Add --backend a1.")
        elif self.address is None:
            needs = f"--backend {driver.name} needs --address {driver.address_form}"
            raise InputError(f"{needs}. To rehearse, start: tldr-robot emulate --robot {driver.name}")
        elif self.model != "builtin":
            raise InputError("--model is for the simulator, and the back end is a real robot.")
        else:
            driver.parse_address(self.address)

    def open(self, bundle: Bundle, limits: Limits, tap: TapReader | None) -> Backend:
        if driver := self.driver:
            return RobotBackend.connect(driver, bundle.robot, str(self.address), limits, self.local_port, tap)
        return open_simulator(self.backend, bundle, self.model)


@dataclass(frozen=True)
class Operator:
    """How a person or a program takes part in the run."""

    inbox: Inbox | None
    yes: bool
    quiet: bool


@dataclass(frozen=True)
class Outputs:
    """What follows the run."""

    log: str | Path | None
    video: str | Path | None
    view: bool
    watchers: list[Watcher]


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
) -> dict[str, Any]:
    """Walk to each of `goals` in turn, as `tldr-robot run` does.

    Args:
        bundle: A bundle's folder. The default is the newest bundle, or else the shipped one.
        goals: Points (x, y) in metres from where walking begins, x forward and y left. With none, the robot waits
            for goals from the live view or from `inbox` until it is stopped.
        backend: `sim` (MuJoCo), `pybullet`, or the name of a real robot, such as `a1`.
        address: The real robot's, or the emulator's: `HOST:PORT` for an A1. It has no default.
        local_port: This computer's UDP port, or 0 for any free one.
        yes: Ask nothing before making a real robot limp and standing it up. Arming `inbox` does the same.
        allow_unready: Drive a real robot with a bundle that failed its readiness table.
        max_speed: The speed limit in m/s. The default is the bundle's.
        limits: The supervisor's limits by key, such as `{"power": 300, "fence": 4}`.
        pose_source: What the robot steers by. The default is odometry from its legs and IMU.
        provider: Where the policy runs: `cpu`, `cuda` or `tensorrt`.
        model: MuJoCo's model of the robot: `builtin`, `menagerie` or a checkout's folder.
        log: A new MCAP file to record the run in.
        video: An .mp4 or .gif file to draw the run in.
        view: Serve the live view, and run in real time.
        inbox: Takes goals and stop requests from other threads.
        watchers: Each is given every control step, and is closed at the end.
        quiet: Print no progress.
        stand: Stand up, hold the pose for 5 s and lie down, with no policy and no goals. The robot may hang.

    Returns:
        What `--json` prints. A safety stop is reported there, in `stop` and `safety_stop`, and is not raised.

    Raises:
        InputError: An argument or the bundle cannot be used. Nothing has been sent to a robot.
        RunError: The link to a real robot could not be started.
    """
    backend = choose("backend", backend, (*SIMULATORS, *driver_names()))
    machine = Machine(backend, address, local_port, allow_unready, model, provider)
    mission = Mission([_point(goal) for goal in goals], max_speed, pose_source, limits, stand)
    if stand and mission.goals:
        raise InputError("--stand runs no policy, so it cannot go to a goal. Leave one of them out.")
    if mission.open_ended and not (view or inbox):
        raise InputError("There is no goal. Give --goal X,Y or --goals FILE, or add --view and click.")
    opened = Bundle.open(bundle or paths.newest_bundle())
    if opened.manifest.robot is None:
        extras = (address, max_speed, limits, pose_source, log, video, view, inbox, stand)
        return _run_benchmark(opened, mission.goals, plain=backend == "sim" and not any(extras))
    return _run_legged(opened, mission, machine, Operator(inbox, yes, quiet), Outputs(log, video, view, list(watchers)))


def _run_legged(
    bundle: Bundle, mission: Mission, machine: Machine, operator: Operator, outputs: Outputs
) -> dict[str, Any]:
    machine.check()
    driver, log = machine.driver, outputs.log
    limits = mission.bounds(hardware=driver is not None)
    if driver:
        check_bundle(driver, bundle, machine.allow_unready or mission.stand)
    if log is not None:
        check_new_log(Path(log))
    controller = Controller(bundle, machine.provider)
    navigator = Navigator(controller, mission.goals, pose_source=mission.pose_source, max_speed=mission.max_speed)
    warm_up(controller)

    inbox, journey, writer = operator.inbox or Inbox(), Journey(), None
    inbox.armed |= operator.yes
    keyboard, result = Keyboard(), {"bundle": str(bundle.path), "backend": machine.backend}
    # Closing a video or a user's watcher may be slow, so that comes last, when Ctrl-C works as usual again.
    with ExitStack() as afterwards, ExitStack() as promptly:
        pictures = _pictures(bundle, machine.model, outputs, inbox, afterwards, operator.quiet)
        following = [journey, *outputs.watchers, *pictures]
        for watcher in outputs.watchers:
            afterwards.callback(watcher.close)
        promptly.enter_context(signals_to(inbox))
        if driver and inbox.armed and not operator.quiet:
            say(LIMP_WARNING)
        if driver and not ask_before_contact(inbox, keyboard, Clock()):
            return result | _not_begun(mission, inbox)
        tap = promptly.enter_context(closing(TapReader())) if driver and log is not None else None
        with closing(machine.open(bundle, limits, tap)) as robot:
            following.append(Console(inbox, operator.quiet, robot.realtime, keyboard))
            promptly.callback(following[-1].close)
            if log is not None:
                settings = {"backend": machine.backend, "goals": mission.goals, "limits": limits.model_dump()}
                writer = LogWriter(Path(log), bundle.manifest, settings | {"max_speed": mission.max_speed}, tap)
                promptly.callback(writer.close)
                following.append(writer)
            supervisor = Supervisor(navigator, robot, limits, inbox, stay=mission.open_ended, stand=mission.stand)
            timing = drive(robot, supervisor, following, Clock(), paced=outputs.view or mission.open_ended)
            packets = robot.counts() if isinstance(robot, RobotBackend) else None
    if writer and writer.error:
        say(f"Warning: the log {log} ends early: {writer.error}")
    return result | outcome(supervisor, journey) | {"timing": timing.summary(), "packets": packets}


def outcome(supervisor: Supervisor, journey: Journey) -> dict[str, Any]:
    last, truth = journey.last, journey.true_pose
    return {
        "reached": supervisor.navigator.reached,
        "goals": supervisor.goals,
        "fell": supervisor.fell,
        "loaded": supervisor.loaded,
        "seconds": round(last.time, 2) if last else 0.0,
        "stop": supervisor.cause,
        "safety_stop": supervisor.safety_stop,
        "arrivals": journey.arrivals,
        "position": [round(value, 3) for value in supervisor.navigator.pose[:2]],
        "true_position": truth and [round(value, 3) for value in truth[:2]],
    }


def _not_begun(mission: Mission, inbox: Inbox) -> dict[str, Any]:
    """The outcome of a run that was stopped before its first packet."""
    inbox.armed = False
    stop = {"stop": inbox.damp_cause or inbox.stop_cause, "safety_stop": inbox.damp_cause is not None}
    nothing = {"reached": 0, "goals": len(mission.goals), "fell": False, "loaded": None, "seconds": 0.0, "arrivals": []}
    timing = Timing().summary()
    return (
        nothing
        | stop
        | {"position": [0.0, 0.0], "true_position": None, "timing": timing, "packets": dict.fromkeys(COUNTS, 0)}
    )


def _point(goal: Goal) -> Goal:
    try:
        x, y = goal
    except (TypeError, ValueError):
        raise InputError(f"Goals are pairs of numbers, like [(3, 2)] (got {goal!r}).") from None
    return check_goal(x, y)


def _run_benchmark(bundle: Bundle, goals: list[Goal], plain: bool) -> dict[str, Any]:
    if not plain:
        raise InputError(
            f"{bundle.path} is for the task {bundle.manifest.task!r}, which is not a legged robot: "
            "it takes goals and no other option."
        )
    from tldr_robot.evaluation.benchmark import run_benchmark

    return run_benchmark(bundle, goals)


class _Camera(Watcher):
    def __init__(self, recorder: "VideoRecorder") -> None:
        self._recorder = recorder

    def observe(self, snapshot: Snapshot) -> None:
        if snapshot.reading:
            self._recorder.add(snapshot.reading, snapshot.pose, snapshot.goal)


def _pictures(
    bundle: Bundle, model: str, outputs: Outputs, inbox: Inbox, stack: ExitStack, quiet: bool
) -> list[Watcher]:
    """The video and the live view, which need packages that a robot's own computer may not have."""
    watchers: list[Watcher] = []
    if (video := outputs.video) is not None:
        from tldr_robot.report.video import VideoRecorder

        recorder = VideoRecorder(video, bundle.robot, model)
        watchers.append(_Camera(recorder))
        stack.callback(recorder.close)
        if not quiet:
            stack.push(lambda error, *_: None if error else say(f"Drawing {video}"))
    if outputs.view:
        from tldr_robot.viewer.watcher import Viewer

        viewer = Viewer(bundle.robot, inbox)
        watchers.append(viewer)
        stack.callback(viewer.close)
        say(f"Live view: {viewer.url}")
    return watchers
