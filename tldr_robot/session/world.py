"""What surrounds the robot, where it starts, and how it knows where it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tldr_robot.errors import InputError, choose
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.routing.place import Place
from tldr_robot.runtime.console import say
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.navigation.checks import checked_pose
from tldr_robot.runtime.navigation.navigator import Goal, Navigator
from tldr_robot.runtime.navigation.pose import ORIGIN, Pose, PoseSource, TruePose

POSES = ("odometry", "true", "ros")


class _TruePoseInScene(TruePose):
    """A simulator's own position, where its frame is the goals' frame."""

    corrects = True


@dataclass(frozen=True)
class Whereabouts:
    """The arguments of `run` that `World` is opened from."""

    place: str | Path | None
    scene: str | Path | None
    start: Sequence[float] | None
    pose: str
    pose_source: PoseSource | None

    @property
    def on_map(self) -> bool:
        """Whether goals are in a map's frame, rather than in that of where walking begins."""
        return not (self.place is None and self.scene is None and self.start is None)

    def check(self, hardware: bool, ros: bool) -> str:
        """Raise InputError unless the arguments fit each other and the back end. Returns `pose` in its own spelling."""
        pose = choose("pose", self.pose, POSES)
        if self.place is not None and self.scene is not None:
            raise InputError("A place brings its own scene, so give --place or --scene, not both.")
        if hardware and self.scene is not None:
            raise InputError("--scene is for a simulator. To steer a real robot round walls, use --place.")
        if hardware and pose == "true":
            raise InputError("--pose true is for a simulator: only that knows the robot's true position.")
        if pose == "ros" and not ros:
            raise InputError("--pose ros needs --ros.")
        if pose != "odometry" and self.pose_source is not None:
            raise InputError(f"Give pose={pose!r} or a pose_source, not both.")
        return pose

    def open(self, robot: Robot, hardware: bool, ros: bool) -> "World":
        pose, place, scene = self.check(hardware, ros), None, None
        if self.place is not None:
            place = Place.open(self.place, robot)
            scene = place.scene
        elif self.scene is not None:
            from tldr_robot.places.source import open_scene

            scene = open_scene(Path(self.scene))
            for note in scene.notes:
                say(note)
        start = Pose(*place.start) if place else ORIGIN
        if self.start is not None:
            start = checked_pose((*self.start, 0.0) if _is_pair(self.start) else self.start)
        if scene:
            scene.stand(robot, start)  # A start in a wall is refused for a real robot too.
        return World(self, pose, place, scene, start)


def _is_pair(values: object) -> bool:
    return hasattr(values, "__len__") and len(values) == 2 and not isinstance(values, str)


@dataclass(frozen=True)
class World:
    """`Whereabouts`, checked and with its files open."""

    given: Whereabouts
    pose: str
    place: Place | None
    scene: Scene | None
    start: Pose

    def navigator(
        self, controller: Controller, goals: list[Goal], max_speed: float | None, hardware: bool
    ) -> Navigator:
        """Raises InputError if a place has no way to one of `goals`."""
        source, guide = self.given.pose_source, self.place.guide() if self.place else None
        if self.pose == "true":
            source = _TruePoseInScene() if self.given.on_map else TruePose()
        awaited = self.pose == "ros" and self.given.start is None
        if self.place and guide and not awaited:
            metres = guide.check_journey(self.start[:2], [goal[:2] for goal in goals])
            blind = hardware and self.pose == "odometry" and source is None
            if blind and (warning := self.place.odometry_warning(metres)):
                say(warning)
        return Navigator(
            controller,
            goals,
            pose_source=source,
            max_speed=max_speed,
            guide=guide,
            start=self.start,
            await_pose=awaited,
        )

    def settings(self) -> dict[str, Any]:
        """What a log keeps, so that its report can draw the walls without their files."""
        paths = {"place": self.given.place, "scene": self.given.scene}
        return {name: None if path is None else str(path) for name, path in paths.items()} | {
            "start": list(self.start),
            "pose": self.pose,
            "walls": self.scene.to_text() if self.scene else None,
        }
