"""Run every command in the README's `sh` blocks, in order, from a wheel and in an empty folder.

These are all the changes made to them:

- `pip install` gets the wheel in place of `.`, and `--no-compile` in place of any `--index-url`. Unless `--fresh` is
  given, the packages that it asks for are first linked in from this interpreter's environment, if that has them, so
  that pip need not unpack gigabytes. Nothing that it does not ask for is linked.
- The commands in `BUDGETS` get a small budget. So short a run cannot walk, so after `pretrain` a `run` that names no
  shipped bundle may miss its goals, with status 1. It must still report how many it reached.
- With `--view`, the page is fetched and the command gets a Ctrl-C.
- A `make` target is replaced by those of its `tldr-robot` commands that the README does not give itself. The rest of
  `make` is what CI runs.
"""

import argparse
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
import zipfile
from contextlib import suppress
from importlib import metadata
from importlib.util import cache_from_source
from pathlib import Path

from packaging.requirements import Requirement

CHECKOUT = Path(__file__).resolve().parents[1]
BUDGETS = {
    "pretrain": "--steps 10000 --set cores=1",
    "export": "--no-readiness",
    "eval": "--goals 2",
    "explore": "--minutes 0.2",
}
SECONDS = 600
"""The most that one `tldr-robot` command may take."""


def commands():
    """The README's commands, with `make` expanded."""
    blocks = re.findall(r"^```sh\n(.*?)^```", (CHECKOUT / "README.md").read_text(encoding="utf-8"), re.M | re.S)
    lines = [re.sub(r"(^|\s+)#.*", "", line) for line in "".join(blocks).replace("\\\n", "").splitlines()]
    lines = [line for line in lines if line]
    for line in lines:
        if line.startswith("make "):
            recipe = subprocess.check_output([*shlex.split(line), "--dry-run"], cwd=CHECKOUT, text=True)
            yield from (found for found in re.findall(r"bin/(tldr-robot .*?) *$", recipe, re.M) if found not in lines)
        else:
            yield line


def needs(distribution, extras):
    """The requirements of a distribution that apply here, with those extras."""
    for requirement in map(Requirement, distribution.requires or []):
        if not requirement.marker or any(requirement.marker.evaluate({"extra": extra}) for extra in ["", *extras]):
            yield requirement


def lend(requirements, environment):
    """Link the files of `requirements`, and of all that they need, into a virtual environment."""
    (site,) = Path(environment).glob("lib/python*/site-packages")
    waiting, seen = list(requirements), set()
    present = {found.name for found in metadata.distributions(path=[str(site)])}
    while waiting:
        wanted = waiting.pop()
        found = next(metadata.distributions(name=wanted.name), None)
        if not found or found.version not in wanted.specifier or (found.name, *sorted(wanted.extras)) in seen:
            continue
        seen.add((found.name, *sorted(wanted.extras)))
        waiting += needs(found, wanted.extras)
        if found.name not in present:
            present.add(found.name)
            names = [str(file) for file in found.files if file.parts[0] != ".."]
            for name in names + [cache_from_source(name) for name in names if name.endswith(".py")]:
                link(Path(found.locate_file(name)), site / name)


def link(source, target):
    """One file at a time, so that whatever pip then removes or replaces is only a link."""
    if source.exists() and not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(source, target)
        except OSError:  # another file system
            target.symlink_to(source)


class Shell:
    """One user's terminal: a folder, and variables that last from one command to the next."""

    def __init__(self, folder, wheel, python, fresh):
        self.folder, self.wheel, self.python, self.fresh, self.trained = folder, wheel, python, fresh, False
        self.variables = {
            name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")
        }

    def run(self, line):
        if line.startswith("pip install "):
            self.pip(shlex.split(line)[2:])
        elif line.startswith("tldr-robot "):
            self.tldr_robot(shlex.split(line)[1:])
        else:
            script = re.sub("^python3 ", f"{shlex.quote(self.python)} ", line)
            after = subprocess.check_output(["bash", "-c", f"{{ {script}; }} >&2 && env -0"], **self.options)
            self.variables = dict(entry.split("=", 1) for entry in after.split("\0") if entry)

    @property
    def options(self):
        return {"cwd": self.folder, "env": self.variables, "stdin": subprocess.DEVNULL, "text": True}

    def program(self, name):
        """Only the environment that the README made counts, whatever else is on the path."""
        return Path(self.variables["VIRTUAL_ENV"], "bin", name)

    def pip(self, words):
        if "--index-url" in words:
            del words[words.index("--index-url") : words.index("--index-url") + 2]
        if not self.fresh and "--no-deps" not in words:
            wanted = [Requirement(word) for word in words if not word.startswith(("-", "."))]
            for word in (word for word in words if word.startswith(".")):
                (about,) = (path for path in zipfile.Path(self.wheel).iterdir() if path.name.endswith(".dist-info"))
                wanted += needs(metadata.PathDistribution(about), re.findall(r"[\w-]+", word))
            lend(wanted, self.variables["VIRTUAL_ENV"])
        words = [f"{self.wheel}{word[1:]}" if word.startswith(".") else word for word in words]
        subprocess.run([self.program("pip"), "install", "--quiet", "--no-compile", *words], check=True, **self.options)

    def tldr_robot(self, words):
        command = [self.program("tldr-robot"), *words, *BUDGETS.get(words[0], "").split()]
        if "--view" in words:
            return self.watch(command)
        done = subprocess.run(command, stdout=subprocess.PIPE, timeout=SECONDS, **self.options)
        print(done.stdout, end="")
        self.trained |= words[0] == "pretrain"
        untrained = self.trained and not any(word.endswith("-pretrained") for word in words)
        if not (untrained and done.returncode == 1 and re.search(r"^Reached \d+ of", done.stdout, re.M)):
            done.check_returncode()

    def watch(self, command):
        said = self.folder / "view.txt"
        with said.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file, **self.options) as process:
            try:
                give_up = time.monotonic() + SECONDS
                while not (found := re.search(r"Live view: (\S+)\n", said.read_text())):
                    assert process.poll() is None and time.monotonic() < give_up, "The live view did not start."
                    time.sleep(0.2)
                direct = urllib.request.build_opener(
                    urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor
                )
                with direct.open(found[1], timeout=SECONDS) as page:
                    assert page.status == 200 and page.read()
                if "--goal" not in command:  # With goals it ends by itself, and must have reached them.
                    time.sleep(2)  # the control loop starts just after the page
                    process.send_signal(signal.SIGINT)
                assert process.wait(SECONDS) == 0
            finally:
                with suppress(OSError):
                    process.kill()
                print(said.read_text(), end="")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("wheel", type=Path)
    parser.add_argument("--fresh", action="store_true", help="let pip install every package itself")
    parser.add_argument("--python", help="the interpreter that `python3` stands for; implies --fresh")
    arguments = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it, and so would its children
    with tempfile.TemporaryDirectory() as folder:
        fresh = arguments.fresh or bool(arguments.python)
        shell = Shell(Path(folder), arguments.wheel.resolve(), arguments.python or sys.executable, fresh)
        lines = list(commands())
        assert any(line.startswith("tldr-robot ") for line in lines)
        for line in lines:
            print(f"$ {line}", flush=True)
            shell.run(line)
    print(f"The README's {len(lines)} commands work from the wheel.")


if __name__ == "__main__":
    main()
