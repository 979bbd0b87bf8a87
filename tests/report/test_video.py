import sys
from dataclasses import replace

import imageio.v2 as imageio
import numpy as np
import pytest

from tests.bundles import exact_reading
from tldr_robot.errors import InputError
from tldr_robot.report import video
from tldr_robot.runtime.watch import Snapshot, State


@pytest.fixture(scope="module")
def gl():
    try:
        return video.find_gl()
    except InputError:
        pytest.skip("needs OpenGL")


@pytest.mark.parametrize(("name", "frames", "simulated"), [("run.gif", 3, True), ("run.mp4", 5, False)])
def test_the_camera_follows_the_robot_and_the_goal_is_marked(tmp_path, a1, gl, monkeypatch, name, frames, simulated):
    monkeypatch.setattr(video, "find_gl", lambda: gl)
    standing = exact_reading(a1)
    recorder = video.VideoRecorder(tmp_path / name, a1)
    for step in range(9):
        x = 20 + 0.02 * step
        truth = replace(standing.truth, position=np.array([x, 0, 0.27])) if simulated else None
        reading = replace(standing, time=step / 50, truth=truth)
        recorder.observe(Snapshot(step / 50, State.WALKING, reading, None, (x, 0, 0), (20.8, 0) if step else None))
    assert not recorder.path.exists()
    recorder.close()
    with imageio.get_reader(recorder.path) as reader:
        images = [image[..., :3].astype(int) for image in reader]
    assert len(images) == frames
    red, green, blue = np.moveaxis(images, -1, 0)
    assert ((red > blue + 80).mean((1, 2)) > 0.005).all()
    marked = (green > red + 50).mean((1, 2))
    assert marked[0] < 0.001 < 0.01 < marked[-1]
    assert sorted(path.name for path in tmp_path.iterdir()) == [name]


@pytest.mark.parametrize(
    ("name", "message"),
    [("run.avi", "must end in"), ("old.mp4", "already exists"), ("no/run.gif", "writable")],
)
def test_a_path_that_cannot_be_used_is_refused_before_the_run(tmp_path, a1, name, message):
    (tmp_path / "old.mp4").touch()
    with pytest.raises(InputError, match=message):
        video.VideoRecorder(tmp_path / name, a1)


def test_without_gl_the_package_to_install_is_named(tmp_path, a1, monkeypatch):
    monkeypatch.setattr("tldr_robot.sim.camera._works", lambda gl: False)
    with pytest.raises(InputError, match="apt install libosmesa6"):
        video.VideoRecorder(tmp_path / "run.mp4", a1)


def test_without_an_encoder_the_package_to_install_is_named(tmp_path, a1, monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(InputError, match="pip install imageio-ffmpeg"):
        video.VideoRecorder(tmp_path / "run.mp4", a1)
