"""TLDR's novelty, from a bundle's encoder, for states anywhere in a place."""

import numpy as np
from scipy.spatial import cKDTree

from tldr_robot.bundle.manifest import ENCODER
from tldr_robot.bundle.reader import Bundle

NEIGHBOURS = 12
"""The paper's k."""
_SHORTLIST = 16


class Novelty:
    """r_TLDR of Eq. 2: log(1 + the mean distance in φ to the k nearest remembered states).

    The encoder was trained near the origin. So each state is compared with those that are nearest to it in metres,
    after all are moved so that it stands at the origin. A bundle with no encoder has metres in place of φ.
    """

    def __init__(self, bundle: Bundle) -> None:
        self._encoder = bundle.session(ENCODER) if ENCODER in bundle.manifest.graphs else None

    def __call__(self, states: np.ndarray, ground: np.ndarray, remembered: np.ndarray) -> np.ndarray:
        """The novelty of each of `states`, shape (B,).

        Args:
            states: MuJoCo's qpos and then qvel, shape (B, S).
            ground: The height of the ground under each, shape (B,).
            remembered: The states to compare with, shape (N, S).
        """
        count = min(_SHORTLIST, len(remembered))
        _, near = cKDTree(remembered[:, :3], balanced_tree=False).query(states[:, :3], range(1, count + 1))
        groups = np.concatenate([states[:, None], remembered[near]], axis=1).astype(np.float32)
        groups[:, :, :3] -= np.column_stack([states[:, :2], ground])[:, None]
        points = groups[:, :, :3]
        if self._encoder:
            (flat,) = self._encoder.run(["embedding"], {"state": groups.reshape(-1, groups.shape[2])})
            points = flat.reshape(len(states), count + 1, -1)
        gaps = np.sort(np.linalg.norm(points[:, 1:] - points[:, :1], axis=2), axis=1)
        return np.log1p(gaps[:, :NEIGHBOURS].mean(axis=1))
