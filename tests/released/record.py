"""Write the folder that pins a release. Run it once, with that release's code first on the path:

    cd RELEASED_CHECKOUT && PYTHONPATH=.:THIS_CHECKOUT python -m tests.released.record

It refuses to replace a folder, because what a release wrote is never regenerated.
"""

import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import tldr_robot
from tests.importing.models import mjcf
from tests.released import surface
from tests.released.surface import RELEASE, TINY, call


def store(checkout):
    """Runs, bundles, a robot and a method, written in the working folder and copied to the release's."""
    run = tldr_robot.pretrain("a1", steps=200, out="run", overrides=TINY, quiet=True)
    tldr_robot.export(run, "bundle", readiness=False)
    tldr_robot.export(tldr_robot.pretrain("point", steps=200, overrides=TINY, quiet=True), "puck")
    Path("dog.xml").write_text(mjcf())
    assert call("new-robot dog.xml --out dog")[0] == 0
    for name in ("run", "bundle", "puck", "dog"):
        shutil.copytree(name, RELEASE / name, ignore=shutil.ignore_patterns("events.*", "*.png", ".*"))
    shutil.copytree(checkout / "export/a1-pretrained", RELEASE / "walker")
    shutil.copy(checkout / "tldr_robot/learn/methods/rnd.py", RELEASE / "my_method.py")


def describe():
    assert call("run walker --goal 0.5,0 --log sim.mcap")[0] == 0
    interface = {
        "names": tldr_robot.__all__,
        "signatures": {name: surface.signature(name) for name in surface.CALLABLES},
        "step": surface.train("spied")[1],
        "reading": surface.reading("walker"),
        "commands": surface.commands(),
        "listed": surface.listed(),
        "environments": surface.environments(),
        "command_lines": {line: surface.outcome(line) for line in surface.COMMAND_LINES},
        "emulator": surface.on_the_emulator("a1.mcap"),
    }
    for log in ("sim.mcap", "a1.mcap"):
        shutil.copy(log, RELEASE / log)
    (RELEASE / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")


if __name__ == "__main__":
    assert RELEASE.name == tldr_robot.__version__
    RELEASE.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        store(Path(tldr_robot.__file__).parents[1])
    with tempfile.TemporaryDirectory() as scratch, chdir(surface.workspace(Path(scratch))):
        describe()
