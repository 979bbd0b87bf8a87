"""A legged robot's run: everything that can be refused, then the first packet, the loop and the result."""

import math
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.schema import validate
from tldr_robot.errors import InputError
from tldr_robot.hardware.backend import RobotBackend, check_bundle
from tldr_robot.hardware.tap import TapReader
from tldr_robot.hardware.wire import COUNTS
from tldr_robot.navigation.pose import ORIGIN, Goal, Pose, TruePose
from tldr_robot.navigation.routing.place import Place
from tldr_robot.robot.occupancy import FREE, OCCUPIED, Occupancy
from tldr_robot.robot.scene import Scene
from tldr_robot.ros.bridge import RosBridge
from tldr_robot.runtime.backend import Backend
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.console import Console, ask_before_contact, say, signals_to
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.lookout import Lookout
from tldr_robot.runtime.loop import drive
from tldr_robot.runtime.mission import Mission
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.runtime.recording.log import LogWriter
from tldr_robot.runtime.supervision.get_up import GetUp
from tldr_robot.runtime.supervision.limits import LOW, Limits
from tldr_robot.runtime.supervision.supervisor import Summary, Supervisor
from tldr_robot.runtime.teleop import hands
from tldr_robot.runtime.timing import Timing
from tldr_robot.runtime.trip import Trip
from tldr_robot.runtime.watch import Inbox, Watcher
from tldr_robot.session.lidars import open_lidar
from tldr_robot.session.options import Options
from tldr_robot.sim.backends.base import Simulator
from tldr_robot.sim.backends.registry import open_simulator

HARDWARE_SPEED = 0.6
"""A real robot's speed limit in m/s, unless the user sets one."""
LEAST_FENCE, WIDEST_FENCE, FENCE_MARGIN = 5.0, 10.0, 3.0
"""In metres. Unless the user or a place sets it, a real robot's fence lies the margin past its farthest goal."""
_GOALS_SHOWN = 12


class _TruePoseOnMap(TruePose):
    """A simulator's own position, where its frame is the goals' frame."""

    corrects = True


class LeggedRun:
    """Making one opens the run's files and checks its goals, and sends nothing."""

    def __init__(self, bundle: Bundle, options: Options) -> None:
        self._bundle, self._options, self._driver = bundle, options, options.driver
        self._inbox = options.inbox or Inbox()
        if self._driver:
            check_bundle(self._driver, bundle, options.allow_unready or options.stand)
        self._place = None if options.place is None else Place.open(options.place, bundle)
        self._ground: tuple[float, ...] = ()  # The start's height, if it names a floor.
        self._scene, self._start = self._surroundings()
        if self._place and options.keep_out is not None:
            self._place = self._place.keeping_out(self._keep_out_mask(Path(options.keep_out)))
        self._limits = self._checked_limits()
        self._navigator = self._new_navigator()
        self._get_up = GetUp(bundle) if options.get_up else None

    def _surroundings(self) -> tuple[Scene | None, Pose]:
        scene, start = (self._place.scene, Pose(*self._place.start)) if self._place else (None, ORIGIN)
        if self._options.scene is not None:
            from tldr_robot.places.source import open_scene

            scene = open_scene(Path(self._options.scene))
            for note in scene.notes:
                say(note)
        if self._options.start is not None:
            given = Goal.of(self._options.start, "start")
            start = Pose(given.x, given.y, given.heading or 0.0)
            if self._place and (given.floor, given.height) != (None, None):
                self._ground = (self._place.guide().ground_of(given, "start"),)
            elif given.floor or given.height:
                raise InputError("A start can name its floor or its height only in a --place.")
        if scene:
            scene.stand(self._bundle.robot, start + self._ground)  # A start in a wall is refused for a real robot too.
        return scene, start

    def _keep_out_mask(self, file: Path) -> Occupancy:
        from tldr_robot.places.maps import read_map

        mask, _ = read_map(file, unmapped_free=True)
        for what, point in [("start", self._start[:2]), *(("goal", goal.point) for goal in self._options.goals)]:
            if mask.look_up(mask.cells, np.array(point), FREE) == OCCUPIED:
                raise InputError(f"The {what} {Goal(*point)} is in a keep-out zone of {file}.")
        return mask

    def _checked_limits(self) -> Limits:
        """A real robot always has a fence: a place's own, or else a circle round the start."""
        given = dict(self._driver.limits if self._driver else {}) | dict(self._options.limits or {})
        if self._driver and given.get("fence") is None and self._place is None:
            reach = [math.dist(goal.point, self._start[:2]) + FENCE_MARGIN for goal in self._options.goals]
            given["fence"] = round(min(WIDEST_FENCE, max([LEAST_FENCE, *reach])), 1)
        return validate(Limits, given, "Limits")

    def _new_navigator(self) -> Navigator:
        options, manifest = self._options, self._bundle.manifest
        speed, source = options.max_speed, options.pose_source
        if self._driver and manifest.speed_range:
            tested = manifest.defaults.get("max_speed", manifest.speed_range)[-1]
            speed = max(manifest.speed_range[0], min(HARDWARE_SPEED, tested)) if speed is None else speed
            if speed > tested and not options.allow_unready:
                raise InputError(f"Readiness was measured at {tested:g} m/s. To go faster, add --allow-unready.")
        if options.pose == "true":
            source = _TruePoseOnMap() if options.on_map else TruePose()
        controller = Controller(self._bundle, options.provider)
        controller.warm_up()
        return Navigator(
            controller,
            options.goals,
            pose_source=source,
            max_speed=speed,
            tolerance=options.tolerance,
            guide=self._place.guide(self._start + self._ground, speed) if self._place else None,
            start=self._start,
            await_pose=options.pose == "ros" and options.start is None,
            needs_fixes=(options.pose in ("ros", "lidar") or getattr(options.pose_source, "corrects", False))
            and not options.trust_odometry,
        )

    def run(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        options, inbox, driver = self._options, self._inbox, self._driver
        # Closing a video or a user's watcher may be slow, so that comes last, when Ctrl-C works as usual again.
        with ExitStack() as afterwards, ExitStack() as promptly:
            inbox.armed |= options.yes
            promptly.callback(setattr, inbox, "armed", False)  # Consent does not carry over to another run.
            promptly.callback(inbox.attach, None)
            lidar = open_lidar(options, self._bundle.robot, self._scene)
            lidar = lidar and promptly.enter_context(closing(lidar))
            patrols, localises = lidar or self._place, options.pose == "lidar"
            lookout = Lookout(self._navigator, lidar, self._place, localises) if patrols else None
            mission = Mission(
                self._navigator,
                inbox,
                fence=self._limits.fence,
                hardware=driver is not None,
                blind=options.pose == "odometry" and not (options.pose_source or options.trust_odometry),
                stay=options.stays,
                on_map=options.on_map,
                stops=options.stops,
                repeat=options.repeat,
                low_battery=self._limits.battery + LOW,
                lookout=lookout,
            )
            tap = promptly.enter_context(closing(TapReader())) if driver and options.log is not None else None
            watchers = self._open_log(tap, promptly) + self._open_watchers(afterwards)
            plan = self._plan(mission.metres)
            promptly.enter_context(signals_to(inbox))
            summary, timing, packets, bumps = Summary(), Timing(), dict.fromkeys(COUNTS, 0), None
            manner = {"by_program": options.inbox is not None, "quiet": options.quiet}
            if driver and not ask_before_contact(inbox, Clock(), plan, driver.advice, **manner):
                summary = Summary(stop=inbox.damp_cause or inbox.stop_cause, safety_stop=bool(inbox.damp_cause))
                mission.give_up(f"the run was stopped: {summary.stop}")
            else:
                with closing(self._connect(tap)) as robot:
                    console = promptly.enter_context(closing(Console(inbox, options.quiet, driver is not None, plan)))
                    supervisor = Supervisor(
                        mission, robot, self._limits, options.stand, self._get_up, options.no_remote
                    )
                    paced = options.view or options.stays or options.speaks_ros or options.hears_ros
                    timing, summary = drive(robot, supervisor, [*watchers, console], Clock(), paced), supervisor.summary
                    if isinstance(robot, RobotBackend):
                        packets = robot.counts()
                        # The robot's own controller may stand it up, so it gets back only one that stood on the floor.
                        robot.hand_back = not summary.safety_stop and summary.loaded is True
                    bumps = robot.bumps if isinstance(robot, Simulator) else None
        result = {"bundle": str(self._bundle.path), "backend": options.backend} | mission.summary() | vars(summary)
        result |= {"bumps": bumps} if self._scene else {}
        return result | {"timing": timing.summary(), "packets": packets if driver else None}

    def _open_log(self, tap: TapReader | None, stack: ExitStack) -> list[Watcher]:
        options = self._options
        if options.log is None:
            return []
        settings = {
            "backend": options.backend,
            "goals": [goal.point if goal.heading is None else goal[:3] for goal in options.goals],
            "names": [stop.name for stop in options.stops],
            "limits": self._limits.model_dump(),
            "max_speed": self._navigator.speed_limit,
            "place": options.place and str(options.place),
            "scene": options.scene and str(options.scene),
            "start": self._start,
            "pose": options.pose,
            "walls": self._scene and self._scene.to_text(),  # A report draws them without their files.
        }
        writer = LogWriter(Path(options.log), self._bundle.manifest, settings, tap, self._scene)
        return [stack.enter_context(closing(writer))]

    def _open_watchers(self, stack: ExitStack) -> list[Watcher]:
        """The video and the live view need packages that a robot's own computer may not have."""
        options, robot, inbox, watchers = self._options, self._bundle.robot, self._inbox, list[Watcher]()

        def add(*new: Watcher) -> None:
            watchers.extend(stack.enter_context(closing(watcher)) for watcher in new)

        if options.video is not None:
            from tldr_robot.report.video import VideoRecorder

            add(VideoRecorder(options.video, robot, options.model, self._scene))
            stack.push(lambda error, *_: None if error or options.quiet else say(f"Drawing {options.video}"))
        add(*options.watchers)
        if options.view:
            from tldr_robot.viewer.watcher import Viewer

            add(viewer := Viewer(robot, inbox, scene=self._scene, backend=options.backend))
            say(f"Live view: {viewer.url}")
        if options.speaks_ros:
            grid = self._place.occupancy if self._place else None
            add(bridge := RosBridge(robot, inbox, options.ros_network, localise=options.pose == "ros", grid=grid))
            if not options.quiet:
                say(bridge.greeting)
        if options.teleop:  # A hand comes last, so it overrides ROS.
            add(*hands(inbox, self._driver is not None, self._navigator.speed_limit, options.quiet))
        return watchers

    def _plan(self, metres: float) -> str:
        """What the operator of a real robot agrees to."""
        options, fence = self._options, self._limits.fence
        goals = [str(Trip(stop)) for stop in options.stops]
        if len(goals) > _GOALS_SHOWN:
            farthest = max(options.goals, key=lambda goal: math.dist(goal.point, self._start[:2]))
            goals[_GOALS_SHOWN:] = [f"and {len(goals) - _GOALS_SHOWN} more; the farthest is {farthest}"]
        fences = [f"{fence:g} m from the start"] if fence else []
        rows = {
            "Bundle": str(self._bundle.path),
            "Goals": ", ".join(goals + ["any that come during the run"] * options.stays) or "none: it only stands",
            "Distance": f"{metres:.1f} m, from {Goal(*self._start)}"
            + f", in {options.repeat} rounds" * (options.repeat > 1),
            "Speed": f"up to {self._navigator.speed_limit:g} m/s",
            "Fence": ", and ".join(fences + [f"round the explored floor of {options.place}"] * bool(self._place)),
        }
        return "\n".join(f"{name + ':':<10}{text}" for name, text in rows.items())

    def _connect(self, tap: TapReader | None) -> Backend:
        options, bundle = self._options, self._bundle
        if driver := self._driver:
            return RobotBackend.connect(
                driver, bundle.robot, str(options.address), self._limits, options.local_port, tap
            )
        start = self._start + self._ground
        return open_simulator(options.backend, bundle, options.model, scene=self._scene, start=start)
