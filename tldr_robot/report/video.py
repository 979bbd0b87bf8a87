"""A video of a run. Poses are noted on the way and drawn afterwards, so nothing waits for a frame."""

import pickle
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from tldr_robot.child import python_command
from tldr_robot.errors import InputError, RunError
from tldr_robot.files import writing
from tldr_robot.install import pip_install
from tldr_robot.robot.description import Robot
from tldr_robot.robot.drawing import Drawing
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.watch import Snapshot, Watcher
from tldr_robot.sim.camera import find_gl

FRAME_RATES = {".mp4": 25.0, ".gif": 12.5}


class VideoRecorder(Watcher):
    """Make one before the run, so that whatever would prevent the video is reported first.

    `source` is the MuJoCo model to draw, as for `SimBackend`, and `scene` what stands round the robot.
    """

    def __init__(self, path: str | Path, robot: Robot, source: str = "builtin", scene: Scene | None = None) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() not in FRAME_RATES:
            raise InputError(f"{self.path}: a video's name must end in {' or '.join(FRAME_RATES)}.")
        if self.path.exists():
            raise InputError(f"{self.path} already exists. Remove it, or choose another name.")
        try:
            tempfile.TemporaryFile(dir=self.path.parent).close()
        except OSError:
            raise InputError(f"Cannot write {self.path}: {self.path.parent} is not a writable folder.") from None
        if find_spec("imageio_ffmpeg") is None:  # The renderer would find that out only after the run.
            raise InputError(f"--video needs imageio-ffmpeg. Run: {pip_install('imageio-ffmpeg')}")
        self._robot, self._source, self._drawing = robot, source, Drawing(robot, scene)
        self._gl = find_gl()
        if source != "builtin" and (problem := self._render(None)):
            raise InputError(problem)
        self._moments: list[tuple[float, Snapshot]] = []

    def observe(self, snapshot: Snapshot) -> None:
        if snapshot.reading and (not self._moments or snapshot.reading.time > self._moments[-1][0]):
            self._moments.append((snapshot.reading.time, snapshot))

    def close(self) -> None:
        """Draw and write the video, if anything was noted. That can take longer than the run did."""
        moments, self._moments = self._moments, []
        if not moments:
            return
        times = np.array([time for time, _ in moments])
        rate = FRAME_RATES[self.path.suffix.lower()]
        ticks = np.arange(times[0], times[-1] + 1e-9, 1 / rate)
        frames = [moments[i][1] for i in np.minimum(np.searchsorted(times, ticks - 1e-6), len(times) - 1)]
        qpos = np.array([self._configuration(frame) for frame in frames])
        goals = np.array([frame.goal or (np.nan, np.nan) for frame in frames])
        with writing(self.path) as folder:
            video = folder / f"video{self.path.suffix.lower()}"
            if problem := self._render((video, rate, qpos, goals)):
                raise RunError(f"Could not draw {self.path}: {problem}")
            video.replace(self.path)

    def _render(self, video: tuple[Path, float, np.ndarray, np.ndarray] | None) -> str | None:
        """What went wrong, if anything. It has a process of its own because MuJoCo's GL library is fixed at import."""
        command, environment = python_command("tldr_robot.report.render")
        environment.pop("PYOPENGL_PLATFORM", None)
        given = pickle.dumps((self._robot, self._source, self._drawing.scene, video))
        done = subprocess.run(command, input=given, env=environment | {"MUJOCO_GL": self._gl}, capture_output=True)
        lines = done.stderr.decode(errors="replace").strip().splitlines() or ["the renderer stopped."]
        return lines[-1] if done.returncode else None

    def _configuration(self, snapshot: Snapshot) -> np.ndarray:
        """MuJoCo's qpos. A real robot is drawn at its estimated pose, with its lowest foot on the ground."""
        reading = snapshot.reading
        assert reading
        if truth := reading.truth:
            return np.concatenate([truth.position, truth.orientation, reading.joint_position])
        trunk = self._drawing.trunk(snapshot.pose, reading.orientation, reading.joint_position)
        return np.concatenate([*trunk, reading.joint_position])
