"""Taking the Go2 from its own controller, over real DDS on loopback. Only the clock is fake."""

import json
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager

import pytest

pytest.importorskip("cyclonedds")

import tldr_robot
from tests.bundles import make_bundle
from tests.loopback import NETWORK
from tests.rig import FakeClock
from tldr_robot.dds.idl import encode
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.emulator.sport_mode import SportMode
from tldr_robot.errors import InputError, RunError
from tldr_robot.hardware.checkup import check
from tldr_robot.hardware.go2 import codec, sport_mode, topics
from tldr_robot.hardware.go2.driver import DRIVER
from tldr_robot.hardware.go2.sport_mode import Service
from tldr_robot.hardware.go2.transport import RIVAL
from tldr_robot.hardware.messages import MotorCommand, RobotState
from tldr_robot.hardware.wire import Wire
from tldr_robot.robot.description import load_robot
from tldr_robot.runtime.watch import Inbox, State, Watcher

ADDRESS = f"lo:{NETWORK.domain}"
COMMAND = [sys.executable, "-m", "tldr_robot"]


class Bench:
    """Participants of one process hear each other at once, so the emulator can step inside the client's sleeps."""

    def __init__(self, stack):
        self.clock, self.commands, self.changes = FakeClock(), [], []
        self.open = lambda thing: stack.enter_context(closing(thing))
        self.robot, self.end = self.open(DRIVER.listen(NETWORK.domain)), self.open(DRIVER.connect(ADDRESS, 0))

    def emulate(self, switcher=True, **faults):
        self.emulator = Emulator(self.robot, Faults(**faults), lambda _, command: self.commands.append(command), "go2")
        self.clock.tickers.append(lambda now: round(now * 500) % 5 or self.emulator.step(now))
        if switcher:
            self.controller = SportMode(self.emulator, self.robot, self._note)

    def _note(self, name):
        self.changes.append((name, float(self.emulator.body.data.qpos[2])))

    def take(self):
        sport_mode.take(DRIVER, self.end, self.clock)


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)


def test_a_standing_robot_is_laid_down_released_and_given_back_to_the_same_controller(bench):
    bench.emulate(start="standing", sport_mode="busy")
    bench.controller.name = "ai"
    bench.take()
    ((name, height),) = bench.changes
    assert name == "" and height < 0.14 and not bench.commands
    sport_mode.give_back(bench.end, True, bench.clock)
    assert bench.controller.name == "ai"


@pytest.mark.parametrize(("mode", "refusals", "name"), [("slow", 0, "normal"), ("on", 5, "normal"), ("mcf", 0, "mcf")])
def test_slow_answers_a_release_at_the_last_try_and_newer_firmware(bench, mode, refusals, name):
    bench.emulate(sport_mode=mode)
    bench.controller.refusals = refusals
    bench.take()
    sport_mode.give_back(bench.end, True, bench.clock)
    assert [change for change, _ in bench.changes] == ["", name]


def test_the_emulator_refuses_a_mode_that_its_firmware_lacks(bench):
    bench.emulate(sport_mode="mcf")
    service = Service(bench.end.participant, topics.SWITCHER, bench.clock)
    assert service.found(1) and service.ask(topics.SELECT_MODE, name="normal").code == 7004
    assert json.loads(service.ask(topics.CHECK_MODE).data)["name"] == "mcf"


def test_after_a_bad_end_the_controller_stays_off(bench, capsys):
    bench.emulate()
    bench.take()
    sport_mode.give_back(bench.end, False, bench.clock)
    assert bench.controller.name == "" and "Sport mode stays off" in capsys.readouterr().err


def test_a_controller_that_was_off_is_not_started(bench):
    bench.emulate(sport_mode="off")
    bench.take()
    sport_mode.give_back(bench.end, True, bench.clock)
    assert bench.changes == []


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"sport_mode": "stuck"}, r"did not release sport mode \(it is busy\)"),
        ({"sport_mode": "writes"}, "another program is commanding the motors"),
        ({"switcher": False}, "nothing reads requests.*EDU.*--address simulator"),
        ({"silence": 0, "switcher": False}, r"(?s)No valid state.*this computer has: .*Wi-Fi.*Air or a Pro"),
    ],
)
def test_it_refuses_to_start_and_sends_no_command(bench, faults, message):
    bench.emulate(**faults)
    with pytest.raises(RunError, match=message):
        bench.take()
    assert not bench.commands


def test_a_robot_that_does_not_lie_down_is_not_released(bench, monkeypatch):
    monkeypatch.setattr(sport_mode, "_LIE_SECONDS", 0.2)  # It takes longer than this.
    bench.emulate(start="standing")
    with pytest.raises(RunError, match="did not lie down"):
        bench.take()
    assert bench.controller.name == "normal"


def test_answers_to_other_clients_are_skipped(bench):
    requests, responses = topics.service_channels(topics.SWITCHER)
    _reader, writer = bench.robot.participant.reader(requests), bench.robot.participant.writer(responses)
    header = topics.ResponseHeader(topics.Identity(1, topics.CHECK_MODE), topics.Status(0))
    bench.clock.tickers.append(lambda now: writer.write(encode(topics.Response(header, '{"name": ""}', []))))
    service = Service(bench.end.participant, topics.SWITCHER, bench.clock)
    assert service.found(1) and service.ask(topics.CHECK_MODE) is None


def test_another_writer_during_a_run_is_a_fault_and_our_own_is_not(bench):
    link, packet = bench.open(DRIVER.rejoin(ADDRESS, [])), codec.encode_command(MotorCommand())
    link.send(packet, ADDRESS)
    assert not list(link.receive()) and link.fault is None
    assert [data for data, _ in bench.robot.receive()] == [packet]
    bench.end.send(packet, ADDRESS)
    assert not list(link.receive()) and link.fault == RIVAL


def test_the_vendors_simulator_must_be_chosen(bench):
    bare = bytearray(codec.encode_state(RobotState(mode=[0] * 12)))
    bare[4:6], bare[-4:] = bytes(2), bytes(4)
    bench.clock.tickers.append(lambda now: round(now * 500) % 10 or bench.robot.send(bytes(bare), ""))
    with pytest.raises(RunError, match=r"no head and no CRC.*--address simulator"):
        bench.take()
    bench.end = bench.open(DRIVER.connect(f"simulator:{NETWORK.domain}", 0))
    bench.take()
    assert len(Wire(DRIVER, bench.end, bench.end.address).receive(0)) == topics.WAITING


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_second_emulator_is_refused(bench):
    with pytest.raises(InputError, match="Another emulator"):
        DRIVER.listen(NETWORK.domain)


@contextmanager
def emulator_process(*options):
    """Gives an emulated Go2's address, and a list that holds the lines that it printed once the block has ended."""
    domain, lines = str(NETWORK.domain + 1), []
    emulate = [*COMMAND, "emulate", "--robot", "go2", "--domain", domain, *options]
    with subprocess.Popen(emulate, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            assert f"--address lo:{domain}" in emulator.stdout.readline()
            yield f"lo:{domain}", lines
        finally:
            emulator.terminate()
        lines += emulator.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_the_commands_work_together_in_real_time(tmp_path):
    """Three processes, each with DDS of its own. The limits are loose so that a loaded machine is no fault."""
    bundle = make_bundle(tmp_path, robot=load_robot("go2"))
    with emulator_process("--temperature", "78") as (address, lines):
        run = [*COMMAND, "run", bundle, "--backend", "go2", "--address", address, "--goal", "0,0", "--json"]
        run += ["--yes", "--allow-unready", "--limit", "silence=1.5", "--limit", "missed=1000"]
        done = subprocess.run(run, capture_output=True, text=True, timeout=120)
    told = [line.partition(",")[0].strip(".\n") for line in lines]
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["reached"], result["loaded"], result["battery"]) == (1, True, 80)
    assert told[-4:] == ["Sport mode is off", "The motors are stiff", "The motors are damped", "Sport mode is on"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_check_leaves_sport_mode_off():
    with emulator_process() as (address, lines):
        result = check(address, 0.5, robot="go2", yes=True)
    assert result["packets"]["accepted"] and "Sport mode is off.\n" in lines and "Sport mode is on.\n" not in lines


class StopWhileStandingUp(Watcher):
    def __init__(self, inbox):
        self.inbox = inbox

    def observe(self, snapshot):
        if snapshot.state is State.STANDING_UP:
            self.inbox.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_hanging_robot_that_is_stopped_before_its_load_is_known_is_not_handed_back(tmp_path):
    inbox = Inbox()
    with emulator_process("--hung") as (address, lines):
        result = tldr_robot.run(
            make_bundle(tmp_path, robot=load_robot("go2")),
            backend="go2",
            address=address,
            stand=True,
            yes=True,
            limits={"silence": 1.5, "missed": 1000},
            inbox=inbox,
            watchers=[StopWhileStandingUp(inbox)],
        )
    told = "".join(lines)
    assert (result["stop"], result["safety_stop"], result["loaded"]) == ("a stop request", False, None)
    assert "Sport mode is off" in told and "Sport mode is on" not in told
