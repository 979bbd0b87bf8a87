"""`run`: everything from a bundle and some goals to a robot that is safe again."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.goals import check_goal
from tldr_robot.config.schema import validate
from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.a1.backend import A1Backend, check_bundle
from tldr_robot.hardware.a1.tap import TapReader
from tldr_robot.hardware.a1.wire import parse_address
from tldr_robot.runtime.backend import Backend
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.console import Console, say, signals_to
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.loop import drive, warm_up
from tldr_robot.runtime.navigation.navigator import Goal, Navigator
from tldr_robot.runtime.navigation.pose import PoseSource
from tldr_robot.runtime.recording.journey import Journey
from tldr_robot.runtime.recording.log import LogWriter, check_new_log
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.supervision.supervisor import Supervisor
from tldr_robot.runtime.watch import Inbox, Snapshot, Watcher
from tldr_robot.simulators.registry import SIMULATORS, open_simulator

if TYPE_CHECKING:
    from tldr_robot.report.video import VideoRecorder

LEAST_FENCE, FENCE_MARGIN = 5.0, 3.0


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
) -> dict[str, Any]:
    """Walk to each of `goals` in turn, as `tldr-robot run` does, and return what its `--json` prints.

    The robot steers by `pose_source`, or else by odometry. With no goals it waits for them, from the live
    view or from `inbox`, until it is stopped. A safety stop is reported in the result, not raised.
    """
    backend = choose("backend", backend, (*SIMULATORS, "a1"))
    points = [_point(goal) for goal in goals]
    if not (points or view or inbox):
        raise InputError("There is no goal. Give --goal X,Y or --goals FILE, or add --view and click.")
    opened = Bundle.open(bundle or paths.newest_bundle())
    if opened.manifest.robot is None:
        extras = (address, max_speed, limits, pose_source, log, video, view, inbox)
        return _run_benchmark(opened, points, plain=backend == "sim" and not any(extras))
    hardware = backend == "a1"
    _check_backend(hardware, address, local_port, model)
    bounds = _limits(limits, points, hardware)
    if hardware:
        check_bundle(opened, allow_unready)
    if log is not None:
        check_new_log(Path(log))
    controller = Controller(opened, provider)
    navigator = Navigator(controller, points, pose_source=pose_source, max_speed=max_speed)
    warm_up(controller)

    paced, watchers = view or not points, list(watchers)
    inbox, journey, writer = inbox or Inbox(), Journey(), None
    inbox.armed |= yes
    with ExitStack() as afterwards, ExitStack() as promptly:
        following = [journey, *watchers, *_pictures(opened, model, video, view, inbox, afterwards, quiet)]
        for watcher in watchers:
            afterwards.callback(watcher.close)
        promptly.enter_context(signals_to(inbox))
        tap = promptly.enter_context(closing(TapReader())) if hardware and log is not None else None
        robot: Backend = (
            A1Backend.connect(opened.robot, str(address), bounds, local_port, tap)
            if hardware
            else open_simulator(backend, opened, model)
        )
        try:
            following.append(Console(inbox, quiet, realtime=hardware))
            promptly.callback(following[-1].close)
            if log is not None:
                settings = {"backend": backend, "goals": points, "limits": bounds.model_dump()}
                writer = LogWriter(Path(log), opened.manifest, settings | {"max_speed": max_speed}, tap)
                promptly.callback(writer.close)
                following.append(writer)
            supervisor = Supervisor(navigator, robot, bounds, inbox, stay=not points)
            timing = drive(robot, supervisor, following, Clock(), paced)
            packets = robot.counts() if isinstance(robot, A1Backend) else None
        finally:
            robot.close()
    if writer and writer.error:
        say(f"Warning: the log {log} ends early: {writer.error}")
    result = {"bundle": str(opened.path), "backend": backend} | outcome(supervisor, journey)
    return result | {"timing": timing.summary(), "packets": packets}


def outcome(supervisor: Supervisor, journey: Journey) -> dict[str, Any]:
    last, truth = journey.last, journey.true_pose
    return {
        "reached": supervisor.navigator.reached,
        "goals": supervisor.goals,
        "fell": supervisor.fell,
        "seconds": round(last.time, 2) if last else 0.0,
        "stop": supervisor.cause,
        "safety_stop": supervisor.safety_stop,
        "arrivals": journey.arrivals,
        "position": [round(value, 3) for value in supervisor.navigator.pose[:2]],
        "true_position": truth and [round(value, 3) for value in truth[:2]],
    }


def _point(goal: Goal) -> Goal:
    try:
        x, y = goal
    except (TypeError, ValueError):
        raise InputError(f"Goals are pairs of numbers, like [(3, 2)] (got {goal!r}).") from None
    return check_goal(x, y)


def _check_backend(hardware: bool, address: str | None, local_port: int, model: str) -> None:
    if not hardware:
        if address is not None or local_port:
            raise InputError("--address and --local-port are for a real robot. Add --backend a1.")
    elif address is None:
        raise InputError("--backend a1 needs --address HOST:PORT. To rehearse, start: tldr-robot emulate")
    elif model != "builtin":
        raise InputError("--model is for the simulator, and the back end is a real robot.")
    else:
        parse_address(address)


def _limits(given: Mapping[str, Any] | None, goals: list[Goal], hardware: bool) -> Limits:
    """A real robot always has a fence."""
    limits = validate(Limits, dict(given or {}), "Limits")
    if hardware and limits.fence is None:
        reach = [abs(complex(*goal)) + FENCE_MARGIN for goal in goals]
        return limits.model_copy(update={"fence": round(max([LEAST_FENCE, *reach]), 1)})
    return limits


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
    bundle: Bundle,
    model: str,
    video: str | Path | None,
    view: bool,
    inbox: Inbox,
    stack: ExitStack,
    quiet: bool,
) -> list[Watcher]:
    """The video and the live view, which need packages that a robot's own computer may not have."""
    watchers: list[Watcher] = []
    if video is not None:
        from tldr_robot.report.video import VideoRecorder

        recorder = VideoRecorder(video, bundle.robot, model)
        watchers.append(_Camera(recorder))
        stack.callback(recorder.close)
        if not quiet:
            stack.push(lambda error, *_: None if error else say(f"Drawing {video}"))
    if view:
        from tldr_robot.viewer.watcher import Viewer

        viewer = Viewer(bundle.robot, inbox)
        watchers.append(viewer)
        stack.callback(viewer.close)
        say(f"Live view: {viewer.url}")
    return watchers
