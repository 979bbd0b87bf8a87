"""Real processes, signals and UDP on loopback. These assert order and content; speed is for the benchmark."""

import base64
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from importlib.metadata import PackageNotFoundError, packages_distributions, requires
from pathlib import Path

import psutil
import pytest

from tests.bundles import make_bundle
from tests.rig import Puppet, is_damping
from tldr_robot.errors import InputError
from tldr_robot.hardware.a1.driver import DRIVER
from tldr_robot.hardware.checkup import check
from tldr_robot.hardware.udp import UdpTransport
from tldr_robot.runtime.recording.log import read_log

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
COMMAND = [sys.executable, "-m", "tldr_robot"]
PATIENT = ["--limit", "silence=1.5", "--limit", "missed=1000"]  # so that a loaded machine is no fault


def until(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def read_until(keyboard, text):
    screen = b""
    while text not in screen:
        screen += os.read(keyboard, 1024)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return make_bundle(tmp_path_factory.mktemp("bundle"))


@pytest.fixture
def start():
    """Starts the command line in a session of its own, and kills what is left of it afterwards."""
    started = []

    def call(*arguments, **options):
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([*COMMAND, *map(str, arguments)], start_new_session=True, **options))
        return started[-1]

    yield call
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def robot():
    """A Puppet on a real socket, with the `packets` it got."""
    packets, done = [], threading.Event()
    with closing(UdpTransport.bind("127.0.0.1", 0)) as udp:
        puppet = Puppet(udp, lambda now, command: packets.append(command))
        puppet.packets, puppet.address = packets, udp.address

        def serve():
            while not done.wait(0.005):
                puppet.step(0)

        thread = threading.Thread(target=serve)
        thread.start()
        yield puppet
        done.set()
        thread.join()


def drive(bundle, address):
    return [
        "run",
        bundle,
        "--backend",
        "a1",
        "--address",
        address,
        "--goal",
        "0,0",
        "--allow-unready",
        "--json",
        *PATIENT,
    ]


def stiffened(robot, process):
    """Waits until the robot is standing up, and returns the link's process."""
    until(lambda: robot.packets and max(robot.packets[-1].kp) > 40)
    (link,) = psutil.Process(process.pid).children()
    return link


def assert_damped_for_good(robot):
    until(lambda: len(robot.packets) > 50 and all(map(is_damping, robot.packets[-50:])))
    stiff = [not is_damping(command) for command in robot.packets]
    assert re.fullmatch("0+1+0+", "".join(str(int(value)) for value in stiff))


def test_after_kill_9_the_link_damps_and_ends_and_the_log_can_be_read(start, robot, bundle, tmp_path):
    process = start(*drive(bundle, robot.address), "--yes", "--log", tmp_path / "a.mcap")
    link = stiffened(robot, process)
    until(lambda: len(read_log(tmp_path / "a.mcap").messages["/state"]) > 20)
    os.killpg(process.pid, signal.SIGKILL)
    until(lambda: ended(link))
    assert_damped_for_good(robot)
    log = read_log(tmp_path / "a.mcap", wire=True)
    assert not log.complete
    assert "standing up" in [event["text"] for event in log.messages["/events"]]
    ticks = [DRIVER.decode_state(base64.b64decode(row["packet"])).tick for row in log.messages["/wire/state"]]
    assert ticks == sorted(set(ticks))
    assert len(ticks) > len(log.messages["/state"])


@pytest.mark.parametrize(
    ("who", "number", "cause"),
    [
        ("link", "SIGKILL", "link's process died"),
        ("link", "SIGSTOP", "link's process hung"),
        ("policy", "SIGSTOP", "policy's process hung"),
    ],
)
def test_either_process_damps_without_the_other(start, robot, bundle, who, number, cause):
    process = start(*drive(bundle, robot.address), "--yes")
    link = stiffened(robot, process)
    (link if who == "link" else process).send_signal(getattr(signal, number))
    until(lambda: ended(link))
    assert_damped_for_good(robot)
    process.send_signal(signal.SIGCONT)
    assert cause in json.loads(process.communicate(timeout=60)[0])["stop"]
    assert process.returncode == 1
    assert_damped_for_good(robot)


def test_enter_arms_it_and_a_closed_terminal_lays_it_down(a1, start, robot, bundle):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\n")  # too early to count
    process = start(*drive(bundle, robot.address), stdin=terminal, stdout=terminal, stderr=terminal)
    os.close(terminal)
    read_until(keyboard, b"it will sink")
    time.sleep(0.5)
    assert not robot.packets
    os.write(keyboard, b"\n")
    read_until(keyboard, b"to stand up")
    with pytest.raises(InputError, match="Another tldr-robot"):
        check(robot.address, yes=True)
    count = len(robot.packets)
    until(lambda: len(robot.packets) > count + 100)
    assert all(map(is_damping, robot.packets))
    os.write(keyboard, b"\n")
    link = stiffened(robot, process)
    os.close(keyboard)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        link.send_signal(number)
    process.send_signal(signal.SIGHUP)
    assert process.wait(timeout=60) == 1
    assert_damped_for_good(robot)
    last = next(command for command in reversed(robot.packets) if not is_damping(command))
    assert last.q == pytest.approx(a1.rest_pose, abs=0.01)
    assert max(last.kp) < 40


def robot_only_environment(folder):
    """An environment in which only requirements-robot.txt, and what that needs, can be imported."""

    def bare(text):
        return re.sub("[-_.]+", "-", re.match(r"[\w.-]+", text)[0]).lower()

    lines = (Path(__file__).parents[2] / "requirements-robot.txt").read_text().splitlines()
    waiting, allowed = [bare(line) for line in lines if line and not line.startswith("#")], {"tldr-robot"}
    waiting.append("onnxruntime-gpu")  # the same module as onnxruntime
    while waiting:
        if (name := waiting.pop()) not in allowed:
            allowed.add(name)
            try:
                waiting += [bare(line) for line in requires(name) or [] if "extra ==" not in line]
            except PackageNotFoundError:
                continue
    missing = {module for module, owners in packages_distributions().items() if not allowed & set(map(bare, owners))}
    assert {"torch", "mujoco", "matplotlib", "onnx"} <= missing
    missing -= sys.stdlib_module_names
    (folder / "sitecustomize.py").write_text(  # SciPy trips over a None in sys.modules.
        "from importlib.machinery import PathFinder\nfind = PathFinder.find_spec\n"
        f"PathFinder.find_spec = lambda name, *more: None if name in {sorted(missing)} else find(name, *more)\n"
    )
    return os.environ | {"PYTHONPATH": str(folder)}


def test_the_robots_own_install_checks_and_drives_the_emulator(start, bundle, tmp_path):
    environment = robot_only_environment(tmp_path)
    assert subprocess.run([sys.executable, "-c", "import mujoco"], env=environment, capture_output=True).returncode
    emulator = start("emulate", "--port", 0, "--delay", 5, "--loss", 0.02)
    address = re.search(r"127\.0\.0\.1:\d+", emulator.stdout.readline())[0]

    checking = start("check", "--address", address, "--yes", "--seconds", 0.5, "--json", env=environment)
    rows = {row["name"]: row["passed"] for row in json.loads(checking.communicate(timeout=60)[0])["checks"]}
    assert rows["Joint ranges"] and rows["Motor temperatures"]

    process = start(*drive(bundle, address), "--yes", "--log", tmp_path / "a.mcap", env=environment)
    result = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, result["reached"], result["stop"]) == (0, 1, None)
    assert read_log(tmp_path / "a.mcap").complete
    emulator.terminate()
    assert re.findall(r"motors are (\w+)", emulator.communicate(timeout=60)[0]) == [
        "damped",
        "stiff",
        "damped",
    ]
    assert emulator.returncode == 0


def test_the_robots_own_install_calibrates_until_ctrl_c(start, tmp_path):
    emulator = start("emulate", "--robot", "go1", "--port", 0, "--hung")
    address = re.search(r"127\.0\.0\.1:\d+", emulator.stdout.readline())[0]
    words = "calibrate", "--robot", "go1", "--address", address, "--log", tmp_path / "a.mcap", "--yes"
    process = start(*words, *PATIENT, env=robot_only_environment(tmp_path), stderr=subprocess.PIPE)
    assert any("Calibrating" in line for line in process.stderr)
    assert ["damped" in emulator.stdout.readline(), "stiff" in emulator.stdout.readline()] == [True, True]
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == 1 and "damped" in emulator.stdout.readline()
    assert "Ctrl-C" in [event["text"] for event in read_log(tmp_path / "a.mcap").messages["/events"]]
