"""The whole hardware path on a fake clock: loop, supervisor, link and robot, joined by transports in memory."""

from collections import deque
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.errors import InputError
from tldr_robot.hardware import messages
from tldr_robot.hardware.backend import RobotBackend, link_settings
from tldr_robot.hardware.driver import Transport, find_driver
from tldr_robot.hardware.link import PERIOD, Link
from tldr_robot.hardware.mailbox import Mailbox
from tldr_robot.hardware.wire import Wire
from tldr_robot.navigation.pose import PoseSource
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.lookout import Lookout
from tldr_robot.runtime.loop import drive
from tldr_robot.runtime.mission import Mission
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.runtime.supervision.get_up import GetUp
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.supervision.supervisor import Supervisor
from tldr_robot.runtime.watch import Inbox, Watcher

ROBOT, COMPUTER = "127.0.0.1:1", "127.0.0.1:2"
LYING = [-0.3, 1.1, -2.6, 0.3, 1.1, -2.6] * 2


class FakeClock(Clock):
    """Calls each of `tickers` every 2 ms of sleep."""

    def __init__(self):
        self.time, self._ticks, self.tickers = 0.0, 0, []

    def now(self):
        return self.time

    def sleep(self, seconds):
        end = self.time + seconds
        assert end < 120, "the run does not end"
        while (tick := (self._ticks + 1) * PERIOD) <= end + 1e-9:
            self._ticks, self.time = self._ticks + 1, tick
            for ticker in self.tickers:
                ticker(tick)
        self.time = end

    def priority(self, level):
        return nullcontext(False)

    def resident(self):
        return nullcontext()

    def pause(self, seconds):
        """The whole computer stands still."""
        self._ticks += round(seconds / PERIOD)
        self.time += seconds


class FakeTransport(Transport):
    def __init__(self, address):
        self.address, self.inbox, self.peer = address, deque(), None

    def send(self, packet, to):
        self.peer.inbox.append((packet, self.address))

    def receive(self):
        while self.inbox:
            yield self.inbox.popleft()

    def close(self):
        pass


def transport_pair():
    computer, robot = FakeTransport(COMPUTER), FakeTransport(ROBOT)
    computer.peer, robot.peer = robot, computer
    return computer, robot


def is_damping(command):
    return not any(command.kp) and not any(command.tau) and not any(command.dq) and min(command.kd) > 0


class Puppet:
    """A robot with no physics, whose joints go where they are told. Tests tamper with its `state`."""

    def __init__(self, transport, on_command, silent=False, robot="a1"):
        self.transport, self._on_command, self.driver = transport, on_command, find_driver(robot)
        self.state = messages.RobotState(accelerometer=(0, 0, 9.81), q=LYING, temperature=[30] * 12)
        self.set(mode=[self.driver.servo_mode] * 12)
        self.silent, self.jammed = silent, False
        self._packet = self._command = None

    def set(self, **fields):
        self.state = self.state._replace(**fields)

    def step(self, now):
        for packet, sender in self.transport.receive():
            if packet != self._packet:
                self._packet, self._command = packet, self.driver.decode_command(packet)
            self._on_command(now, self._command)
            if any(self._command.kp) and not self.jammed:
                self.set(q=self._command.q, foot_force=[40] * 4)
            self.set(tick=self.state.tick + 1)
            if not self.silent:
                self.transport.send(self.driver.encode_state(self.state), sender)


class FakeProcess:
    """Stands in for LinkProcess, with the real Link inside."""

    def __init__(self, driver, transport, settings):
        self.settings, self.orders, self.reports = settings, Mailbox(), Mailbox()
        self.wire = Wire(driver, transport, ROBOT)
        self.parent_alive, self.killed, self.hung = True, False, False
        self.link = Link(Wire(driver, transport, ROBOT), self.orders, self.reports, settings, lambda: self.parent_alive)

    def tick(self, now):
        if self.alive() and not self.hung:
            self.link.tick(now)

    def alive(self):
        return not (self.killed or self.link.ended)

    def kill(self):
        self.killed = True

    close = kill


class Mocap(PoseSource):
    fix = (0.0, 0.0, 0.0)

    def update(self, reading):
        return self.fix


class Rig(Watcher):
    """`robot` makes the far end from a transport and a listener: a Puppet, or an Emulator."""

    def __init__(self, description, robot=Puppet, **limits):
        self.clock, self.inbox, self.limits = (
            FakeClock(),
            Inbox(),
            Limits(**{**find_driver(description.name).limits, **limits}),
        )
        self.packets, self.snapshots, self._cues, self.refusals = [], [], [], []
        computer, far_end = transport_pair()
        if robot is Puppet:
            robot = partial(Puppet, robot=description.name)
        self.robot = robot(far_end, lambda now, command: self.packets.append((now, command)))
        self.driver = self.robot.driver
        self.process = FakeProcess(self.driver, computer, link_settings(self.driver, self.limits))
        self.clock.tickers = [self.process.tick, self.robot.step]
        self.backend = RobotBackend(description, self.process, self.clock)
        self.cued = None

    @classmethod
    def emulated(cls, description, limits=None, **faults):
        """A rig whose far end has physics, behind a network with 5 ms of delay and 2% loss."""
        faults = Faults(**{"delay": 5, "loss": 0.02, "foot_offset": 200} | faults)
        return cls(description, lambda end, listen: Emulator(end, faults, listen, description), **limits or {})

    def fail(self, **faults):
        """Give the emulator more faults from now on."""
        self.robot.faults = replace(self.robot.faults, **faults)

    def when(self, state, action, after=0.1):
        """Call `action` once, `after` seconds into `state`. `cued` is then the time. Refusals go to `refusals`."""
        self._cues.append(SimpleNamespace(state=state, action=action, after=after, due=None))

    def observe(self, snapshot):
        self.snapshots.append(snapshot)
        for cue in list(self._cues):
            if cue.due is None and snapshot.state == cue.state:
                cue.due = snapshot.time + cue.after
            if cue.due is not None and snapshot.time >= cue.due:
                self._cues.remove(cue)
                self.cued = self.clock.now()
                try:
                    cue.action()
                except InputError as refusal:
                    self.refusals.append(str(refusal))

    def run(self, bundle, goals=((3, 0),), armed=True, stay=False, stand=False, watchers=(), **more):
        """`more` has `get_up`, `no_remote`, `blind`, and the mission's and the navigator's options."""
        self.inbox.armed, navigation = armed, more
        flags = ("get_up", "no_remote", "blind", "patrol")
        get_up, no_remote, blind, patrol = (navigation.pop(name, False) for name in flags)
        own = {name: navigation.pop(name) for name in ("repeat", "low_battery") if name in navigation}
        if isinstance(self.robot, Puppet):  # whose legs tell odometry nothing
            navigation.setdefault("pose_source", Mocap())
        self.navigator = Navigator(Controller.load(bundle), goals, **navigation)
        own["lookout"] = Lookout(self.navigator, None, None) if patrol else None
        righting = GetUp(self.navigator.controller.bundle) if get_up else None
        own |= {"fence": self.limits.fence, "hardware": True, "blind": blind, "stay": stay}
        mission = Mission(self.navigator, self.inbox, **own)
        supervisor = Supervisor(mission, self.backend, self.limits, stand, righting, no_remote)
        self.timing = drive(self.backend, supervisor, [self, *watchers], self.clock).summary()
        self.backend.close()
        assert is_damping(self.packets[-1][1])
        return mission.summary() | vars(supervisor.summary)

    @property
    def states(self):
        return [event.text for event in self.events("state")]

    def events(self, kind):
        return [event for snapshot in self.snapshots for event in snapshot.events if event.kind == kind]

    @property
    def stiff(self):
        """The times and contents of the packets that were anything but damping."""
        return [(time, command) for time, command in self.packets if not is_damping(command)]

    def damped_after(self):
        """Seconds from the cue until the packet from which all were damping."""
        last_stiff = self.stiff[-1][0]
        return next(time for time, _ in self.packets if time > last_stiff) - self.cued

    def lay_down(self, description):
        """Whether the last stiff packets were soft, and held the pose for lying down."""
        last = self.stiff[-1][1]
        return np.allclose(last.q, description.rest_pose, atol=0.01) and max(last.kp) < 1
