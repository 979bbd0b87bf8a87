"""Where a policy breaks: each disturbance alone, from the edge of `--stress` up until a goal is lost."""

from typing import Any

from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import Episode, goals_around
from tldr_robot.sim.backends.disturbance import Disturbance

GOALS_PER_RUNG = 3
_METRES = 7.0  # far enough for a push to come before the goal does

RUNGS = {
    "friction": ("", (0.4, 0.3, 0.2, 0.1)),
    "payload": ("kg", (3, 5, 8, 12)),
    "motor_strength": ("", (0.85, 0.7, 0.55, 0.4)),
    "joint_friction": ("N·m", (1, 2, 4, 8)),
    "delay": ("s", (0.025, 0.04, 0.06, 0.1)),
    "gyro_noise": ("rad/s", (0.1, 0.4, 1, 2.5)),
    "joint_speed_noise": ("rad/s", (0.5, 2, 5, 12)),
    "push": ("m/s", (0.5, 1, 1.5, 2.5)),
}


def _world(name: str, level: float, seed: int) -> Disturbance:
    exact = {"least_push": level} if name == "push" else {}
    return Disturbance.model_validate({"seed": seed, name.replace("_speed_", "_velocity_"): level} | exact)


def climb(pool: Pool, like: Episode, goals: int = GOALS_PER_RUNG) -> dict[str, dict[str, Any]]:
    """For each disturbance, the last level at which every goal was reached and the first where one was not.

    `like` gives the back end, the model and the steering.
    """
    ladder: dict[str, dict[str, Any]] = {
        name: {"unit": unit, "holds": None, "breaks": None, "fell": 0} for name, (unit, _) in RUNGS.items()
    }
    for rung in range(max(len(levels) for _, levels in RUNGS.values())):
        levels = {name: steps[rung] for name, (_, steps) in RUNGS.items() if ladder[name]["breaks"] is None}
        episodes = [
            like.model_copy(update={"goal": goal, "disturbance": _world(name, level, seed)})
            for name, level in levels.items()
            for seed, goal in enumerate(goals_around(goals, _METRES))
        ]
        outcomes = pool.run(episodes, f"Ladder, step {rung + 1}")
        for i, (name, level) in enumerate(levels.items()):
            own = outcomes[i * goals : (i + 1) * goals]
            ladder[name]["holds" if all(outcome.reached for outcome in own) else "breaks"] = level
            ladder[name]["fell"] = sum(outcome.fell for outcome in own)
    return ladder


def format_ladder(ladder: dict[str, dict[str, Any]]) -> str:
    lines = [f"{'One at a time':<22}{'Holds at':<14}Breaks at"]
    for name, row in ladder.items():
        holds, breaks = ("-" if x is None else f"{x:g} {row['unit']}".strip() for x in (row["holds"], row["breaks"]))
        how = "" if row["breaks"] is None else " (falls)" if row["fell"] else " (misses the goal)"
        lines.append(f"  {name.replace('_', ' '):<20}{holds:<14}{breaks}{how}")
    return "\n".join(lines)
