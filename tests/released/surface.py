"""Describes the public interface as JSON, through public paths alone, so that it runs on any release.

`record.py` stores this description of a release, and the tests compare today's with it.
"""

import dataclasses
import inspect
import io
import json
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import gymnasium
import numpy as np
import typer
import yaml
from mcap.reader import make_reader

import tldr_robot
import tldr_robot.envs
from tldr_robot.cli import app, main

RELEASE = Path(__file__).with_name("0.1.0")

TINY = {
    "sac.width": 16,
    "encoder.width": 16,
    "collect.envs": 8,
    "collect.episode_steps": 20,
    "collect.warmup_steps": 40,
    "collect.batch_size": 32,
    "collect.replay_size": 2000,
    "collect.steps_per_update": 8,
    "cores": 1,
    "compile": False,
    "bfloat16": False,
}

CALLABLES = [
    *(f"tldr_robot:{name}" for name in ("pretrain", "export", "evaluate", "run", "Pose", "PoseSource.update")),
    *(f"tldr_robot:Pose.{name}" for name in ("toward", "relative_to")),
    *(f"tldr_robot:Controller.{name}" for name in ("load", "step", "reset", "steps_to_go")),
    *(f"tldr_robot.envs:GoalEnv{name}" for name in ("", ".reset", ".step")),
    *(f"tldr_robot.envs:GoalEnv.compute_{name}" for name in ("reward", "terminated", "truncated")),
    *(f"tldr_robot.runtime.watch:Inbox{name}" for name in ("", ".go_to", ".stop", ".damp", ".arm")),
    *(f"tldr_robot.learn.bonus:Bonus.{name}" for name in ("build", "loss", "score")),
    "tldr_robot.learn.networks:mlp",
    "tldr_robot.config.reference:settings_page",
]

CHANNELS = ("/state", "/command", "/navigation", "/timing", "/events", "/wire/state", "/wire/command")
PATIENT = "--limit silence=1.5 --limit missed=1000"  # so that a loaded computer is no fault

COMMAND_LINES = [
    "--version",
    "list",
    "run walker --goal 1,0 --json",
    "run walker --goal 3,0 --fence 0.3 --json",
    "run puck --goal 40,40 --json",
    "run walker",
    "run absent --goal 1,0",
    "run walker --goal 1,0 --limit tilt=100",
    "run walker --goal 1,0 --backend a1",
    "eval walker --goals 1 --json",
    "eval weak --goals 1 --stress --json",
    "eval puck --goals 2 --json",
    "eval walker --goals 0",
    "pretrain absent",
    "export absent",
    "export run --out bundle",
    "check --address nonsense",
    "emulate --port 0 --seconds 0.01",
    "emulate --port 0 --loss 2",
    "report absent",
    "sweep absent.yaml",
    "new-robot absent.urdf --out absent",
    "absent",
]
"""Each is run in the folder that `workspace` fills."""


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


def keys(value, path=""):
    """Each path into a JSON value that leads to something, with its type: {"arrivals[].miss": "number"}."""
    kinds = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}
    found = {path: kinds.get(type(value))} if path else {}
    if isinstance(value, dict):
        children = [(f"{path}.{key}".lstrip("."), child) for key, child in value.items()]
    else:
        children = [(f"{path}[]", child) for child in value] if isinstance(value, list) else []
    for name, child in children:
        found |= {key: kind or found.get(key) for key, kind in keys(child, name).items()}
    return found


def outcome(line):
    status, out = call(line)
    return {"status": status, "keys": keys(json.loads(out)) if "--json" in line else {}}


@contextmanager
def emulator(*faults):
    """The address of an emulated A1 on loopback."""
    command = [sys.executable, "-m", "tldr_robot", "emulate", "--port", "0", *faults]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"127\.0\.0\.1:\d+", process.stdout.readline())[0]
        finally:
            process.kill()


def on_the_emulator(log):
    """`check`, and a `run` that the remote stops while the robot stands up."""
    with emulator("--press", "L2+B@1") as address:
        checked = outcome(f"check --address {address} --seconds 0.5 --json")
        ran = outcome(f"run walker --backend a1 --address {address} --goal 1,0 --yes --json --log {log} {PATIENT}")
    return {"check": checked["keys"], "run": ran}


def signature(name):
    return [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    ]


def commands():
    """For each command, its arguments in order and its flags. The program's own flags are under the empty name."""
    group, found = typer.main.get_command(app), {}
    for name, command in {"": group, **group.commands}.items():
        found[name] = {"arguments": [], "flags": {}}
        for p in command.params:
            about = {"required": p.required, "repeats": bool(p.multiple or p.nargs == -1)}
            if p.param_type_name == "argument":
                found[name]["arguments"].append(about)
            else:
                for flag in p.opts + p.secondary_opts:
                    found[name]["flags"][flag] = about | {"takes_value": not p.is_flag}
    return found


def listed():
    """The names that `list` prints under each heading."""
    sections = re.findall(r"^(\S.*):\n((?:  .*\n)+)", call("list")[1], re.M)
    return {title: re.findall(r"^  (\S+)", rows, re.M) for title, rows in sections}


def environments():
    return {name: spec.kwargs["task"] for name, spec in gymnasium.registry.items() if name.startswith("tldr_robot/")}


def settings(run):
    """A run's settings under their dotted keys. Which safety rewards are on by default is not part of the interface."""
    flat = {}
    for key, value in yaml.safe_load((run / "config.yaml").read_bytes()).items():
        nested = isinstance(value, dict) and key != "safety"
        flat |= {f"{key}.{name}": inner for name, inner in value.items()} if nested else {key: value}
    return flat


def metrics(run):
    return [json.loads(line) for line in (run / "metrics.jsonl").read_text().splitlines()]


def shapes(instance):
    """The shape of each array among a dataclass's fields, and null for its other fields."""
    values = {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}
    return {name: list(value.shape) if isinstance(value, np.ndarray) else None for name, value in values.items()}


def train(out):
    """Train the A1 for a moment, and return the run and the fields of the `Step` that a safety reward was given."""
    steps = []

    def spy(step):
        steps.append(step)
        return np.zeros(len(step.position))

    run = tldr_robot.pretrain("a1", steps=200, out=out, safety=[(spy, 0.05)], overrides=TINY, quiet=True)
    assert isinstance(steps[0], pkgutil.resolve_name("tldr_robot.safety:Step"))
    return run, {name: shape and ["N", *shape[1:]] for name, shape in shapes(steps[0]).items()}


def reading(bundle):
    """The fields of what a pose source is given in a simulator, and of its `truth`."""
    seen = []

    class Spy(tldr_robot.PoseSource):
        def update(self, reading):
            seen.append(reading)
            return (0.0, 0.0, 0.0)

    tldr_robot.run(bundle, [(0, 0)], pose_source=Spy(), quiet=True)
    return shapes(seen[-1]) | {f"truth.{name}": shape for name, shape in shapes(seen[-1].truth).items()}


def log_contents(path):
    """The keys of each channel's messages, and the record `tldr-robot` with its JSON parsed."""
    with open(path, "rb") as file:
        reader, channels = make_reader(file), {}
        for _, channel, message in reader.iter_messages():
            channels.setdefault(channel.topic, []).append(message.data)
        (record,) = (item.metadata for item in reader.iter_metadata() if item.name == "tldr-robot")
    fields = {topic: [json.loads(data) for data in rows] for topic, rows in channels.items() if topic in CHANNELS}
    return keys(fields), {key: json.loads(record[key]) for key in ("format", "manifest", "settings")}


def recorded():
    return json.loads((RELEASE / "interface.json").read_bytes())


def lost(released, today):
    """The entries of `released` that `today` lacks or has changed. A null stands for any value."""
    return {
        key: (value, today.get(key, "missing"))
        for key, value in released.items()
        if key not in today or (None not in (value, today[key]) and value != today[key])
    }
