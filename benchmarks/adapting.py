"""From the shipped Go2 to one with 5 kg on its back and worn calves: its readiness, and its 10 cm stairs.

    python benchmarks/adapting.py --minutes 5 --seeds 0 1 2

Beside it are the shipped policy untrained, and training from nothing on rough ground for as long. Each line of the
output is one JSON object. The load is 10 cm above the trunk's origin, and each calf has 2 N·m of dry friction.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import yaml

from tldr_robot import export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation import readiness
from tldr_robot.evaluation.course import score_course
from tldr_robot.robot.description import ROBOT_FILE, load_robot

WAYS = ("untrained", "from", "nothing")


def write_robot(folder: Path) -> Path:
    data = load_robot("go2").model_dump(mode="json") | {"payload": {"mass": 5, "centre": [0, 0, 0.1]}}
    for body in data["bodies"]:
        if body["foot"]:
            body["joint"] |= {"friction": 2, "fitted": ["friction"]}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / ROBOT_FILE).write_text(yaml.safe_dump(data), encoding="utf-8")
    return folder


def report(bundle: Bundle, options: argparse.Namespace, **about: object) -> None:
    checks = readiness.measure(bundle, options.goals)
    stairs = score_course(bundle, backends=None, only=["stairs:10"], tries=options.tries)["obstacles"]
    found = {"failed": [c.name for c in checks if not c.passed], "readiness": {c.name: c.value for c in checks}}
    print(json.dumps(about | found | {"stairs": stairs}), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", nargs="?", default="go2-pretrained")
    parser.add_argument("--minutes", type=float, default=5)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--only", nargs="+", choices=WAYS, default=WAYS)
    parser.add_argument("--goals", type=int, default=100, help="with fewer, readiness cannot pass")
    parser.add_argument("--tries", type=int, default=20, help="of the stairs, in each simulator")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the robot, the runs and the bundles")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        robot = write_robot(folder / "robot")
        if "untrained" in options.only:
            report(Bundle.open(options.source).on_robot(robot), options, way="untrained")
        for seed in options.seeds:
            for way, start in {"from": {"start_from": options.source}, "nothing": {"ground": "rough"}}.items():
                if way in options.only:
                    began, out = time.monotonic(), folder / f"{way}-{seed}"
                    run = pretrain(robot, minutes=options.minutes, seed=seed, out=out, **start)
                    seconds = round(time.monotonic() - began)
                    bundle = Bundle.open(export(run, f"{run}-bundle", readiness=False))
                    report(bundle, options, way=way, seed=seed, seconds=seconds)


if __name__ == "__main__":
    main()
