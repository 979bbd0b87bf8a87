"""The files that releases stored, and ways to use them as a user does."""

import io
import json
import shlex
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import yaml

from tldr_robot.cli import main

RELEASE = Path(__file__).with_name("eaa3514")
SECOND = RELEASE.with_name("60911ca")


def workspace(folder):
    """Copies of what the release stored, and `weak`: a bundle whose robot sinks at once, which makes `eval` quick."""
    for name in ("walker", "bundle", "puck", "run", "dog"):
        shutil.copytree(RELEASE / name, folder / name)
    file = shutil.copytree(RELEASE / "walker", folder / "weak") / "manifest.json"
    manifest = json.loads(file.read_bytes())
    manifest["kp"], manifest["robot"]["control"]["kp"] = [0.01] * 12, 0.01
    file.write_text(json.dumps(manifest))
    return folder


def call(line):
    """The exit status and stdout of a command line, run in this process."""
    out = io.StringIO()
    with mock.patch.object(sys, "argv", ["tldr-robot", *shlex.split(line)]), redirect_stderr(io.StringIO()):
        try:
            with redirect_stdout(out):
                main()
        except SystemExit as stop:
            return stop.code or 0, out.getvalue()
    return 0, out.getvalue()


def settings(run):
    """A run's settings under their dotted keys. Which safety rewards are on by default is not part of the interface."""
    flat = {}
    for key, value in yaml.safe_load((run / "config.yaml").read_bytes()).items():
        nested = isinstance(value, dict) and key != "safety"
        flat |= {f"{key}.{name}": inner for name, inner in value.items()} if nested else {key: value}
    return flat
