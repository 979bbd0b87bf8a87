"""The paper's measures of how much of a task has been explored."""

from collections.abc import Callable

import numpy as np

from tldr_robot.observations.terms import position_of

RECENT_STEPS = 100_000


class Coverage:
    """The 1 m × 1 m cells of the floor visited so far."""

    def __init__(self) -> None:
        self.cells: set[tuple[int, int]] = set()

    def __len__(self) -> int:
        return len(self.cells)

    def visit(self, episode: np.ndarray) -> None:
        """Each row begins with a described state."""
        self.cells.update(zip(*np.floor(position_of(episode)).astype(int).T.tolist(), strict=True))


class RecentChores(Coverage):
    """The chores done in the last `RECENT_STEPS`. Each of `cells` is a chore, and the steps since it was done."""

    def __init__(self, done: Callable[[np.ndarray], np.ndarray]) -> None:
        super().__init__()
        self.done = done

    def visit(self, episode: np.ndarray) -> None:
        ages = {chore: age + len(episode) - 1 for chore, age in self.cells}
        ages |= dict.fromkeys(np.flatnonzero(self.done(episode).any(0)).tolist(), 0)
        self.cells = {(chore, age) for chore, age in ages.items() if age < RECENT_STEPS}
