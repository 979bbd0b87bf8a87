"""dm_control's quadruped, followed by a camera over a floor whose colour tells the position."""

import mujoco
import numpy as np

from tldr_robot.sim.camera import Camera
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.benchmarks.control_suite import Quadruped
from tldr_robot.tasks.pixels.base import Pictured
from tldr_robot.tasks.settings import TaskSettings

FLOOR_METRES, TEXELS = 25, 256  # either side of the start; along each side


class QuadrupedPixels(Pictured, Quadruped):
    """The true state is qpos and qvel."""

    goal_range, fallen_below = 15.0, 0.0

    def describe_model(self) -> mujoco.MjSpec:
        spec = super().describe_model()
        for part in [spec.geom("terrain"), *spec.sensors]:
            spec.delete(part)
        stretch = FLOOR_METRES / self.goal_range  # The gradient spans the goals' range.
        red, green = np.meshgrid(*[np.linspace(127.5 * (1 - stretch), 127.5 * (1 + stretch), TEXELS).clip(0, 255)] * 2)
        texture = spec.add_texture(
            name="gradient", type=mujoco.mjtTexture.mjTEXTURE_2D, width=TEXELS, height=TEXELS, nchannel=3
        )
        texture.data = np.stack([red, green[::-1], 0 * red + 128], axis=2).astype(np.uint8).tobytes()
        material = spec.add_material(name="gradient", emission=1, specular=0)
        material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "gradient"
        floor = spec.geom("floor")
        floor.size, floor.material = [FLOOR_METRES, FLOOR_METRES, 1], "gradient"
        return spec

    def first_orientation(self) -> np.ndarray:
        return np.array([1.0, 0, 0, 0])

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        super().set_up(spec, settings, threads)
        view = mujoco.MjvCamera()
        view.type, view.fixedcamid = mujoco.mjtCamera.mjCAMERA_FIXED, self.model.camera("y").id
        self.camera = Camera(self.model, view, self.picture_size)

    def draw(self, observations: np.ndarray) -> np.ndarray:
        return self.camera.draw(observations[:, : self.model.nq])
