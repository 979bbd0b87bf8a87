"""Coverage over steps for some runs of the paper's tasks, beside the paper's points.

python benchmarks/curves.py docs/curves.png RUN...
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tldr_robot.report.runs import read_record

HOURS = np.array([1, 3, 12])
PAPER = {
    "ant": (56.5e6, [2500, 8000, 24000]),
    "half-cheetah": (51.4e6, [105, 150, 192]),
    "humanoid-run": (40.8e6, [80, 1200, 5550]),
    "quadruped-escape": (28.0e6, [70, 210, 305]),
    "antmaze-large": (42.6e6, [315, 520, 730]),
    "antmaze-ultra": (31.2e6, [680, 1130, 1355]),
}
"""The paper's steps in 12 hours, and its coverage at each of `HOURS`. They are read off its plots, to about 5%."""


def main() -> None:
    out, *folders = map(Path, sys.argv[1:])
    records = [read_record(folder) for folder in folders]
    tasks = [task for task in PAPER if any(record.run.spec.name == task for record in records)]
    figure = Figure(figsize=(11, 3.2 * -(-len(tasks) // 3)), layout="constrained")
    for number, task in enumerate(tasks, start=1):
        axes, (steps, coverage) = figure.add_subplot(-(-len(tasks) // 3), 3, number), PAPER[task]
        for record in (record for record in records if record.run.spec.name == task):
            s = record.run.settings
            kind = s.learner.upper() if s.inputs == "body" else s.preset.capitalize()
            points = np.array([(row["steps"], row["coverage"]) for row in record.rows])
            axes.plot(*points.T, label=f"{kind}, seed {s.seed}")
        axes.plot(steps * HOURS / 12, coverage, "ko", label="The paper, at 1, 3 and 12 hours")
        axes.set(title=task, xscale="log", xlabel="environment steps", ylabel="cells covered")
        axes.legend(fontsize=8)
    figure.savefig(out, dpi=90)


if __name__ == "__main__":
    main()
