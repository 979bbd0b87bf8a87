"""Drawing MuJoCo's scenes off screen. Run as a program, this tries the GL library that is named."""

import atexit
import os
import subprocess
import sys
import threading
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import mujoco
import numpy as np

from tldr_robot.child import python_command
from tldr_robot.errors import InputError

_LARGEST = 256  # pixels along a side


@cache
def _works(gl: str) -> bool:
    """Tried in another process, since a library that fails may crash, and one that loads cannot be replaced."""
    command, environment = python_command(__name__, gl)
    environment.pop("PYOPENGL_PLATFORM", None)
    return subprocess.run(command, env=environment | {"MUJOCO_GL": gl}, capture_output=True).returncode == 0


def find_gl() -> str:
    """The first GL library that can draw off screen: the one in MUJOCO_GL, else hardware, else software."""
    usual = {"linux": ["egl", "osmesa", "glfw"], "darwin": ["cgl", "glfw"]}.get(sys.platform, ["glfw"])
    for gl in filter(None, [os.environ.get("MUJOCO_GL"), *usual]):
        if _works(gl):
            return gl
    raise InputError(
        "Drawing needs OpenGL, and none works here. Install a graphics driver, or for software rendering "
        "on Debian and Ubuntu run: sudo apt install libosmesa6"
    )


@cache
def _context(gl: str, thread: int) -> Any:
    """A context belongs to one thread."""
    if gl in ("egl", "osmesa"):
        os.environ["PYOPENGL_PLATFORM"] = gl
        if find_spec("triton"):  # CUDA's torch imports it late, and it crashes if Mesa's LLVM was loaded before it.
            import_module("triton")
    context = import_module(f"mujoco.{gl}").GLContext(_LARGEST, _LARGEST)
    atexit.register(context.free)
    return context


class Camera:
    """Square pictures of a model, with no shadows, reflections or sky, and with coarse curves: those cost the most."""

    def __init__(self, model: mujoco.MjModel, view: mujoco.MjvCamera, size: int, gl: str | None = None) -> None:
        self.model, self.view, self.size, self.data = model, view, size, mujoco.MjData(model)
        model.vis.global_.offwidth = model.vis.global_.offheight = size
        quality = model.vis.quality
        quality.offsamples, quality.shadowsize, quality.numslices, quality.numstacks, quality.numquads = 0, 0, 8, 4, 1
        self.scene, self.options = mujoco.MjvScene(model, model.ngeom + 1), mujoco.MjvOption()
        self.options.sitegroup[:] = self.options.tendongroup[:] = 0
        for flag in ("SHADOW", "REFLECTION", "SKYBOX", "HAZE"):
            self.scene.flags[getattr(mujoco.mjtRndFlag, f"mjRND_{flag}")] = False
        self.gl = _context(gl or find_gl(), threading.get_ident())
        self.gl.make_current()
        self.renderer = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50)

    def draw(self, qpos: np.ndarray) -> np.ndarray:
        """One picture for each row, N×size×size×3 bytes."""
        model, data, frame = self.model, self.data, mujoco.MjrRect(0, 0, self.size, self.size)
        pictures = np.zeros((len(qpos), self.size, self.size, 3), np.uint8)
        solid = mujoco.mjtCatBit.mjCAT_STATIC.value | mujoco.mjtCatBit.mjCAT_DYNAMIC.value
        self.gl.make_current()
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self.renderer)  # Cameras share the context.
        for data.qpos, picture in zip(qpos, pictures, strict=True):
            for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_camlight):
                stage(model, data)
            mujoco.mjv_updateScene(model, data, self.options, None, self.view, solid, self.scene)
            mujoco.mjr_render(frame, self.scene, self.renderer)
            mujoco.mjr_readPixels(picture, None, frame, self.renderer)
        return pictures[:, ::-1]


if __name__ == "__main__":
    Camera(mujoco.MjModel.from_xml_string("<mujoco/>"), mujoco.MjvCamera(), 16, sys.argv[1]).draw(np.zeros((1, 0)))
