"""Draws a recorded run with MuJoCo. `report.video` starts this as a process, with MUJOCO_GL set.

Its standard input is a pickle of the arguments of `main`. With no video, it only tries the model.
"""

import pickle
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import mujoco
import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.navigator import REACHED
from tldr_robot.sim.model import BUILTIN, FLOOR, build_spec, compile_spec, foot_name
from tldr_robot.sim.scene import add_scene

_SIZES = {".mp4": (640, 368), ".gif": (400, 224)}
_SKY = (0.93, 0.95, 0.98)
# One small palette with no dithering keeps a GIF small.
_PALETTE = "split[a][b];[a]palettegen=max_colors=32[p];[b][p]paletteuse=dither=none"
_ENCODINGS: dict[str, dict[str, object]] = {
    ".mp4": {"codec": "libx264", "quality": 6},
    ".gif": {"codec": "gif", "pix_fmt_out": "pal8", "quality": None, "output_params": ["-vf", _PALETTE]},
}
_CAMERA_LAG = 0.25  # s


def build_scene(robot: Robot, source: str, scene: Scene) -> mujoco.MjModel:
    """The robot on a floor of half-metre tiles, with a sun and a goal marker that can both be moved."""
    spec = build_spec(robot, source)
    for geom in add_scene(spec, scene):
        geom.rgba = (0.85, 0.8, 0.7, 1)
    textures, kinds = mujoco.mjtTexture, mujoco.mjtBuiltin
    sky = {"type": textures.mjTEXTURE_SKYBOX, "builtin": kinds.mjBUILTIN_FLAT, "rgb1": _SKY, "rgb2": _SKY}
    spec.add_texture(name="video_sky", width=8, height=48, **sky)
    tiles = {"builtin": kinds.mjBUILTIN_CHECKER, "rgb1": (0.8, 0.83, 0.87), "rgb2": (0.7, 0.74, 0.8)}
    spec.add_texture(name="video_tiles", type=textures.mjTEXTURE_2D, width=256, height=256, **tiles)
    material = spec.add_material(name="video_tiles", texuniform=True, texrepeat=(2, 2), specular=0)
    material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "video_tiles"
    spec.geom(FLOOR).material = "video_tiles"
    if source == BUILTIN:
        for body in robot.bodies:
            for geom in spec.body(body.name).geoms:
                colour = (0.25, 0.27, 0.3) if body.parent else (0.95, 0.5, 0.12)
                geom.rgba = (0.05, 0.05, 0.05, 1) if geom.name == foot_name(body.name) else (*colour, 1)
        _join_trunk(spec, robot)

    for light in list(spec.lights):
        spec.delete(light)
    sun = spec.worldbody.add_body(name="video_sun", mocap=True)
    directional = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL
    sun.add_light(type=directional, pos=(0.6, -0.6, 3), dir=(-0.2, 0.2, -1), diffuse=[0.45] * 3, specular=[0] * 3)
    goal = spec.worldbody.add_body(name="video_goal", mocap=True)
    ghost = {"type": mujoco.mjtGeom.mjGEOM_CYLINDER, "contype": 0, "conaffinity": 0}
    goal.add_geom(size=(REACHED, 0.002, 0), rgba=(0.35, 0.8, 0.5, 1), **ghost)
    goal.add_geom(size=(0.04, 0.004, 0), rgba=(0.05, 0.4, 0.2, 1), **ghost)

    look = spec.visual
    look.global_.offwidth, look.global_.offheight = _SIZES[".mp4"]
    look.headlight.ambient, look.headlight.diffuse, look.headlight.specular = [0.45] * 3, [0.25] * 3, [0] * 3
    look.quality.shadowsize, look.quality.offsamples, look.quality.numslices = 1024, 4, 20
    look.quality.numstacks, look.quality.numquads = 8, 1
    spec.stat.extent, look.map.shadowclip, look.map.zfar = 4 * robot.standing_height, 0.7, 15
    return compile_spec(spec)


def _join_trunk(spec: mujoco.MjSpec, robot: Robot) -> None:
    """Collision shapes leave gaps in a trunk, so draw a bar to each leg."""
    trunk = robot.bodies[0].name
    for body in robot.bodies:
        if body.parent == trunk and any(body.position):
            ends, size = (0, 0, 0, *body.position), (robot.standing_height / 7, 0, 0)
            capsule, colour = mujoco.mjtGeom.mjGEOM_CAPSULE, (0.95, 0.5, 0.12, 1)
            spec.body(trunk).add_geom(type=capsule, fromto=ends, size=size, rgba=colour, contype=0, conaffinity=0)


def draw(
    model: mujoco.MjModel, qpos: np.ndarray, goals: np.ndarray, rate: float, size: tuple[int, int], scene: Scene
) -> Iterator[np.ndarray]:
    """The frames. The camera follows the trunk from the side of the whole journey, and never turns."""
    data, camera = mujoco.MjData(model), mujoco.MjvCamera()
    sun, marker = (model.body(name).mocapid[0] for name in ("video_sun", "video_goal"))
    height, (x, y) = model.key("home").qpos[2], qpos[-1, :2] - qpos[0, :2]
    camera.distance, camera.elevation = 5.2 * height, -24
    if scene.map:  # From higher up, walls do not hide the robot.
        camera.distance, camera.elevation = 11 * height, -65
    camera.azimuth = np.degrees(np.arctan2(y, x)) * (np.hypot(x, y) > REACHED) + 60
    camera.lookat[:] = *qpos[0, :2], scene.levels(qpos[:1, :2], height)[0] + 0.7 * height
    data.mocap_pos[marker] = 0, 0, scene.floor - 1
    flat = {model.geom(FLOOR).id, *np.flatnonzero(model.geom_bodyid == model.body("video_goal").id).tolist()}
    flat |= set(np.flatnonzero(model.body_weldid[model.geom_bodyid] == 0).tolist())  # The scene's solids.
    with mujoco.Renderer(model, size[1], size[0], max_geom=model.ngeom + 100) as renderer:
        for pose, goal in zip(qpos, goals, strict=True):
            data.qpos[:], data.mocap_pos[sun, :2] = pose, pose[:2]
            if np.isfinite(goal).all():  # the last goal stays marked while the robot stands on it
                data.mocap_pos[marker] = *goal, scene.levels(goal[None], height)[0]
            focus = *pose[:2], scene.levels(pose[None, :2], height)[0] + 0.7 * height
            camera.lookat[:] += (focus - camera.lookat) * min(1, 1 / (rate * _CAMERA_LAG))
            mujoco.mj_kinematics(model, data)
            mujoco.mj_comPos(model, data)
            mujoco.mj_camlight(model, data)
            renderer.update_scene(data, camera)
            for geom in renderer.scene.geoms[: renderer.scene.ngeom]:
                if geom.objid in flat:  # software GL speckles a surface that is in its own shadow map
                    geom.category = mujoco.mjtCatBit.mjCAT_DECOR
            yield renderer.render()


def write(frames: Iterator[np.ndarray], path: Path, rate: float) -> None:
    ffmpeg = import_module("imageio_ffmpeg")
    writer = ffmpeg.write_frames(str(path), _SIZES[path.suffix], fps=rate, **_ENCODINGS[path.suffix])
    writer.send(None)
    for frame in frames:
        writer.send(np.ascontiguousarray(frame))
    writer.close()


def main(robot: Robot, source: str, scene: Scene, video: tuple[Path, float, np.ndarray, np.ndarray] | None) -> None:
    model = build_scene(robot, source, scene)
    if video:
        path, rate, qpos, goals = video
        write(draw(model, qpos, goals, rate, _SIZES[path.suffix], scene), path, rate)


if __name__ == "__main__":
    try:
        main(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        sys.exit(str(error))
