"""A video of a run. Poses are noted on the way and drawn afterwards, so nothing waits for a frame."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tldr_robot.child import python_command
from tldr_robot.errors import InputError, RunError
from tldr_robot.physics.camera import find_gl
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import compose, heading, heading_quaternion, rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.backend import Reading
from tldr_robot.runtime.navigation.pose import Pose

FRAME_RATES = {".mp4": 25.0, ".gif": 12.5}
_RENDERER = "tldr_robot.report.render"


def _render(gl: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Run the renderer. It has a process of its own because MuJoCo's GL library is fixed at import."""
    command, environment = python_command(_RENDERER, *arguments)
    environment.pop("PYOPENGL_PLATFORM", None)
    return subprocess.run(command, env=environment | {"MUJOCO_GL": gl}, capture_output=True, text=True)


class VideoRecorder:
    """Make one before the run, so that whatever would prevent the video is reported first.

    `source` is the MuJoCo model to draw, as for `SimBackend`, and `scene` what stands round the robot.
    """

    def __init__(self, path: str | Path, robot: Robot, source: str = "builtin", scene: Scene | None = None) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() not in FRAME_RATES:
            raise InputError(f"{self.path}: a video's name must end in {' or '.join(FRAME_RATES)}.")
        if self.path.exists():
            raise InputError(f"{self.path} already exists. Remove it, or choose another name.")
        if not (self.path.parent.is_dir() and os.access(self.path.parent, os.W_OK)):
            raise InputError(f"Cannot write {self.path}: {self.path.parent} is not a writable folder.")
        self._robot, self._source, self._scene = robot, source, scene or Scene()
        self._gl = find_gl()
        if source != "builtin" and (check := _render(self._gl, robot.model_dump_json(), source)).returncode:
            raise InputError(_last_line(check.stderr))
        self._moments: list[tuple[Reading, Pose, tuple[float, float] | None]] = []

    def add(self, reading: Reading, pose: tuple[float, float, float], goal: tuple[float, float] | None) -> None:
        """Note one control step. `pose` (x, y, heading) places the robot where no simulator knows better."""
        if not self._moments or reading.time > self._moments[-1][0].time:
            self._moments.append((reading, Pose(*pose), goal))

    def close(self) -> Path | None:
        """Draw and write the video, which can take longer than the run did. None if nothing was noted."""
        moments, self._moments = self._moments, []
        if not moments:
            return None
        times = np.array([reading.time for reading, _, _ in moments])
        rate = FRAME_RATES[self.path.suffix.lower()]
        ticks = np.arange(times[0], times[-1] + 1e-9, 1 / rate)
        frames = [moments[i] for i in np.minimum(np.searchsorted(times, ticks - 1e-6), len(times) - 1)]
        kinematics = Kinematics(self._robot)
        with tempfile.TemporaryDirectory(dir=self.path.parent, prefix=".video-") as folder:
            motion, video = Path(folder, "motion.npz"), Path(folder, "video" + self.path.suffix.lower())
            np.savez(
                motion,
                qpos=[_configuration(reading, pose, kinematics) for reading, pose, _ in frames],
                goals=[(np.nan, np.nan) if goal is None else goal for _, _, goal in frames],
                rate=rate,
                scene=self._scene.to_text(),
            )
            result = _render(self._gl, self._robot.model_dump_json(), self._source, str(motion), str(video))
            if result.returncode:
                raise RunError(f"Could not draw {self.path}: {_last_line(result.stderr)}")
            video.replace(self.path)
        return self.path


def _last_line(text: str) -> str:
    return (text.strip().splitlines() or ["the renderer stopped."])[-1]


def _configuration(reading: Reading, pose: Pose, kinematics: Kinematics) -> np.ndarray:
    """MuJoCo's qpos. A real robot is drawn at its estimated pose, with its lowest foot on the floor."""
    if reading.truth:
        return np.concatenate([reading.truth.position, reading.truth.orientation, reading.joint_position])
    feet = kinematics.positions(reading.joint_position)
    height = (kinematics.foot_radius - feet @ rotation_matrix(reading.orientation)[2]).max()
    turned = compose(heading_quaternion(pose.heading - heading(reading.orientation)), reading.orientation)
    return np.concatenate([[pose.x, pose.y, height], turned, reading.joint_position])
