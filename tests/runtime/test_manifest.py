"""Readiness holds only for what was tested."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from tldr_robot import InputError, paths, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.hardware.udp import LOOPBACK, UdpTransport

OLDER = Path(__file__).parents[1] / "released/60911ca/walker"


def edited(folder, change, older=False):
    """A copy of the shipped bundle, laid out anew. An `older` one has no checksum of what was tested."""
    shutil.copytree(OLDER if older else paths.SHIPPED_BUNDLE, folder, dirs_exist_ok=True)
    manifest = json.loads((folder / paths.MANIFEST).read_text())
    change(manifest)
    if older:
        manifest.pop("tested", None)
    (folder / paths.MANIFEST).write_text(json.dumps(manifest, sort_keys=True))
    return Bundle.open(folder)


EDITS = {
    "kp": lambda manifest: manifest.update(kp=[160] * 12),
    "kd": lambda manifest: manifest["kd"].__setitem__(3, 0),
    "control_hz": lambda manifest: manifest.update(control_hz=100),
    "default_pose": lambda manifest: manifest["default_pose"].__setitem__(1, 0.2),
    "defaults": lambda manifest: manifest["defaults"].update(max_speed=[3]),
    "speed_range": lambda manifest: manifest.update(speed_range=[0.3, 3]),
}


@pytest.mark.parametrize("name", paths.shipped_bundles())
def test_the_shipped_bundles_are_ready(name):
    assert (manifest := Bundle.open(name).manifest).tested and manifest.unready is None


@pytest.mark.parametrize("older", [False, True])
def test_a_change_of_layout_or_of_a_note_keeps_it(tmp_path, older):
    assert (
        edited(tmp_path, lambda manifest: manifest.update(kp=[40] * 12, command="mine"), older).manifest.unready is None
    )


@pytest.mark.parametrize("older", [False, True])
@pytest.mark.parametrize("key", EDITS)
def test_a_change_to_what_drives_the_robot_loses_it(tmp_path, key, older):
    assert f"changed after its readiness was measured ({key})" in edited(tmp_path, EDITS[key], older).manifest.unready


def test_a_real_robot_refuses_even_an_edit_that_agrees_with_itself(tmp_path):
    edited(tmp_path, lambda manifest: (EDITS["kp"](manifest), manifest["robot"]["control"].update(kp=160)))
    with closing(UdpTransport.bind(LOOPBACK, 0)) as robot, pytest.raises(InputError, match=r"was changed.*unready"):
        run(tmp_path, [(1, 0)], backend="a1", address=robot.address)
