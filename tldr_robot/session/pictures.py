"""The video and the live view, which need packages that a robot's own computer may not have."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.console import say
from tldr_robot.runtime.watch import Inbox, Snapshot, Watcher
from tldr_robot.session.options import Machine, Outputs

if TYPE_CHECKING:
    from tldr_robot.report.video import VideoRecorder


class _Camera(Watcher):
    def __init__(self, recorder: "VideoRecorder") -> None:
        self._recorder = recorder

    def observe(self, snapshot: Snapshot) -> None:
        if snapshot.reading:
            self._recorder.add(snapshot.reading, snapshot.pose, snapshot.goal)


def pictures(
    robot: Robot, machine: Machine, scene: Scene | None, outputs: Outputs, inbox: Inbox, stack: ExitStack, quiet: bool
) -> list[Watcher]:
    """The watchers that `outputs` asks for. `stack` closes them."""
    watchers: list[Watcher] = []
    if (video := outputs.video) is not None:
        from tldr_robot.report.video import VideoRecorder

        recorder = VideoRecorder(video, robot, machine.model, scene=scene)
        watchers.append(_Camera(recorder))
        stack.callback(recorder.close)
        if not quiet:
            stack.push(lambda error, *_: None if error else say(f"Drawing {video}"))
    if outputs.view:
        from tldr_robot.viewer.watcher import Viewer

        viewer = Viewer(robot, inbox, scene=scene, backend=machine.backend)
        watchers.append(viewer)
        stack.callback(viewer.close)
        say(f"Live view: {viewer.url}")
    return watchers
