"""How each run's body moves: a strip of frames from the middle of an episode, and a few figures.

python benchmarks/frames.py docs/bodies.jpg RUN...
"""

import sys
from pathlib import Path

import numpy as np
import torch
from PIL import Image

from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks.benchmarks.bodies import Body
from tldr_robot.tasks.drawing import SIZE, Drawing
from tldr_robot.training.stored.checkpoint import open_policy
from tldr_robot.training.stored.run_folder import Run

EPISODES, SETTLED = 16, 40  # The figures leave out the first `SETTLED` steps, and those within `NEAR` of the goal.
FRAMES, FRAME_GAP, NEAR = 8, 2, 2.0  # The gap is in steps, and the distance in metres.
MARGIN = SIZE // 4


@torch.inference_mode()
def watch(run: Run) -> tuple[np.ndarray, dict[str, float]]:
    """Frames of the episode with the furthest goal, side by side, and figures over all the episodes."""
    method = open_policy(run)[1]
    task = run.spec.build(run.settings, Safety({}), EPISODES, seed=0)
    assert isinstance(task, Body)
    goals = np.resize(task.eval_goals(EPISODES), (EPISODES, 2))
    goals = goals[np.argsort(-task.gaps(goals))]
    drawing, frames, poses, gaps = Drawing(task), [], [], []
    for step in range(task.episode_steps):
        task.step(method.drive(task.inputs_toward(goals)))
        poses.append(np.hstack(task.pose()))
        gaps.append(task.gaps(goals))
        if step in range(SETTLED, SETTLED + FRAMES * FRAME_GAP, FRAME_GAP):
            frames.append(drawing.draw(goals[0])[MARGIN:-MARGIN, MARGIN:-MARGIN])

    pose, gap = np.array(poses[SETTLED:]), np.array(gaps[SETTLED:])
    going, quaternion = gap[1:] > NEAR, pose[..., 3:] / np.linalg.norm(pose[..., 3:], axis=2, keepdims=True)
    up = rotation_matrix(quaternion[1:][going])[:, 2, 2]
    turn = 2 * np.arccos(np.abs((quaternion[1:] * quaternion[:-1]).sum(2)).clip(max=1))
    return np.hstack(frames), {
        "m/s toward the goal": -np.diff(gap, axis=0)[going].mean() * task.control_hz,
        "m of trunk height": pose[1:, :, 2][going].mean(),
        "of the time within 45° of upright": (up > np.cos(np.pi / 4)).mean(),
        "rad/s of the trunk's spin": turn[going].mean() * task.control_hz,
    }


def main() -> None:
    out, *folders = map(Path, sys.argv[1:])
    strips = []
    for run in map(Run.open, folders):
        strip, figures = watch(run)
        strips.append(strip)
        print(f"{run.path}: " + "; ".join(f"{value:.2f} {name}" for name, value in figures.items()))
    Image.fromarray(np.vstack(strips)).save(out)


if __name__ == "__main__":
    main()
