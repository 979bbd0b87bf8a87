"""What arrives on another interface has no effect. Each test makes two network namespaces of its own."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("cyclonedds")

UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
ONLY_LOOPBACK = {"cable": False, "loopback": True}


def heard(kind):
    cable = [*UNSHARE, "ip", "link", "add", "type", "veth"]
    if not (shutil.which("unshare") and shutil.which("ip")) or subprocess.run(cable, capture_output=True).returncode:
        pytest.skip("needs Linux's unshare and ip, and leave to make network namespaces")
    command = [*UNSHARE, sys.executable, "-m", "tests.dds.outside", kind]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("kind", ["ros", "go2"])
def test_dds_on_loopback_takes_no_goal_or_command_from_a_cable(kind):
    assert heard(kind) == ONLY_LOOPBACK


def test_dds_hears_a_cable_that_was_named():
    assert heard("named") == {"cable": True}


def test_udp_listens_only_where_its_other_end_is():
    on_the_cable = {"cable": True, "loopback": False}
    assert heard("udp") == {"emulator": ONLY_LOOPBACK, "link": ONLY_LOOPBACK, "link on the cable": on_the_cable}
