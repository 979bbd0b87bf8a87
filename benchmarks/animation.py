"""The README's animation: the shipped A1 on stairs, beside its route through the shipped apartment.

    python benchmarks/animation.py docs/walk.gif

The route is speeded up, so that both halves end together.
"""

import os
import sys
import tempfile
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image, ImageDraw

import tldr_robot
from tldr_robot.report.log_plots import path_figure
from tldr_robot.runtime.recording.log import read_log

RISE, TREAD, STEPS, LANDING, FIRST = 0.1, 0.32, 4, 1.0, 0.9
SIZE, FRAME_MILLISECONDS = (400, 224), 80


def stairs() -> str:
    middle = FIRST + (STEPS - 1) * TREAD + LANDING / 2
    boxes = "".join(
        f'<geom type="box" pos="{middle} 0 {(n + 0.5) * RISE}" size="{middle - FIRST - n * TREAD} 0.9 {RISE / 2}"/>'
        for n in range(STEPS)
    )
    return f"<mujoco><worldbody>{boxes}</worldbody></mujoco>"


def route_frames(count: int) -> list[Image.Image]:
    place = tldr_robot.explore("apartment", "a1-pretrained")["place"]
    tldr_robot.run("a1-pretrained", [(7, 3.5)], place=place, log="route.mcap", quiet=True)
    log = read_log("route.mcap")
    figure, (time, poses) = path_figure(log), log.series("/navigation", "true_pose")
    plan, unused = figure.axes
    for part in (
        unused,
        plan.get_legend(),
        *(line for line in plan.lines if line.get_label() in ("estimated", "true")),
    ):
        part.remove()
    figure.set_size_inches(np.divide(SIZE, figure.dpi))
    plan.set_adjustable("box")
    plan.set(position=(0, 0, 1, 1), xlim=(-1.6, 8.8), ylim=(-1.1, 4.7))
    plan.set_axis_off()
    (trail,) = plan.plot([], [], "-o", color="#f2801f", markevery=[-1], markersize=9)
    plan.text(
        0.06, 0.04, f"{time[-1] * 1000 / (count * FRAME_MILLISECONDS):.1f}× speed", transform=plan.transAxes, size=7
    )
    canvas, frames = FigureCanvasAgg(figure), []
    for end in np.linspace(1, len(poses), count).astype(int):
        trail.set_data(*poses[:end, :2].T)
        canvas.draw()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    return frames


def main() -> None:
    out = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("stairs.xml").write_text(stairs())
        result = tldr_robot.run("a1-pretrained", [(4.8, 0)], scene="stairs.xml", video="stairs.gif", quiet=True)
        assert result["reached"] and not result["fell"], result
        walk, frames = imageio.imread("stairs.gif", index=None, mode="RGB"), []
        for left, right in zip(walk, route_frames(len(walk)), strict=True):
            frames.append(frame := Image.new("RGB", (2 * SIZE[0], SIZE[1])))
            frame.paste(Image.fromarray(left))
            frame.paste(right, (SIZE[0], 0))
            ImageDraw.Draw(frame).text((6, 4), "Simulation", fill="black")
    palette = frames[len(frames) // 2].quantize(48, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(out, save_all=True, append_images=rest, duration=FRAME_MILLISECONDS, loop=0)


if __name__ == "__main__":
    main()
