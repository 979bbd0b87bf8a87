"""What differs outside a checkout: shipped bundles by name, and the advice about missing packages."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tldr_robot
from tests.bundles import make_bundle
from tldr_robot import errors, install, paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_shipped_name_works_wherever_a_bundle_does():
    for name in paths.shipped_bundles():
        assert tldr_robot.Controller.load(name).bundle.path == ROOT / "export" / name
    assert tldr_robot.run("a1-pretrained", [(0.5, 0)], quiet=True)["reached"] == 1
    assert tldr_robot.evaluate(Path("a1-pretrained"), goals=1)["reached"] == 1


def test_a_folder_wins_over_a_shipped_name_and_a_longer_path_is_no_name(tmp_path):
    with pytest.raises(InputError, match=r"not a bundle.*by name: a1-pretrained"):
        Bundle.open("absent/a1-pretrained")
    (tmp_path / "a1-pretrained").mkdir()
    make_bundle(tmp_path / "a1-pretrained")
    assert Bundle.open("a1-pretrained").path == Path("a1-pretrained")


def test_a_clones_copy_of_a_shipped_bundle_is_never_the_newest(tmp_path):
    mine = shutil.copytree(paths.SHIPPED_BUNDLE, Path("export/mine"))
    copy = shutil.copytree(paths.SHIPPED_BUNDLE, Path("export/a1-pretrained"))
    os.utime(mine / "manifest.json", (0, 0))
    assert paths.newest_bundle() == mine
    (copy / "manifest.json").write_text(json.dumps({"format": 1}))  # the user's own export under that name
    assert paths.newest_bundle() == copy


@pytest.mark.parametrize("source", ["checkout", "wheel"])
def test_a_missing_extra_gets_a_command_for_this_interpreter(source, tmp_path, monkeypatch):
    if source == "wheel":
        monkeypatch.setattr(install, "_PROJECT", tmp_path / "absent.toml")
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(InputError) as refusal:
        errors.require("viser", "view")
    *program, wanted = shlex.split(str(refusal.value).partition("Run: ")[2])
    assert program == [sys.executable, "-m", "pip", "install"]
    assert wanted.startswith("viser") and set(wanted.removeprefix("viser").split(",")) == {">=1.1", "<2"}


@pytest.mark.parametrize(
    ("uv", "expected"),
    [
        ("/bin/uv", "uv pip install --python '/my env/python' 'ray>=2'"),
        (None, "'/my env/python' -m ensurepip && '/my env/python' -m pip install 'ray>=2'"),
    ],
)
def test_an_environment_with_no_pip(uv, expected, monkeypatch):
    monkeypatch.setattr(sys, "path", [])
    monkeypatch.setattr(sys, "executable", "/my env/python")
    monkeypatch.setattr(shutil, "which", lambda name: uv)
    assert install.pip_install("ray>=2") == expected


def test_a_broken_package_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "broken_extra.py").write_text("raise ImportError('libGL.so.1: cannot open shared object file')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="installed but fails to load: libGL"):
        errors.require("broken_extra", "view")


def test_every_extra_that_the_code_asks_for_exists():
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "tldr_robot").rglob("*.py"))
    extras = set(re.findall(r'(?:require|missing_extra)\("[\w.]+", "(\w+)"\)', source))
    assert {"view", "pybullet"} <= extras and all(map(install.requirements, extras))


def test_without_torch_list_works_and_pretrain_says_what_to_install(tmp_path):
    absent = ["torch", "gymnasium", "matplotlib", "onnx", "tensorboard", "psutil", "motrixsim"]
    start = f"import sys; sys.modules.update(dict.fromkeys({absent})); from tldr_robot.cli import main; main()"
    listing, training = (
        subprocess.run([sys.executable, "-c", start, *words], capture_output=True, text=True)
        for words in (["list"], ["pretrain", "a1"])
    )
    assert listing.returncode == 0 and "a1-pretrained" in listing.stdout
    assert training.returncode == 2 and len(training.stderr.splitlines()) == 1
    wanted = shlex.split(training.stderr.partition(" pip install ")[2])
    assert {re.match(r"\w+", requirement)[0] for requirement in wanted} == set(absent)
    assert not list(tmp_path.iterdir())


def test_without_dm_control_its_tasks_say_how_to_get_their_models(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "dm_control", None)
    for task in ("humanoid-run", "quadruped-escape", "quadruped-pixels"):
        with pytest.raises(InputError, match=r"(?s)labmaze.*-m pip install --no-deps dm_control"):
            tldr_robot.pretrain(task, steps=1, quiet=True)
    assert not list(tmp_path.glob("runs/*"))


def test_the_manual_installs_the_torch_that_is_tested():
    pinned = (ROOT / "constraints.txt").read_text().split()
    for page in ("README.md", "docs/install.md"):
        assert set(re.findall(r"torch==[\d.]+", (ROOT / page).read_text(encoding="utf-8"))) <= set(pinned)
