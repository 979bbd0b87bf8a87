"""The emulated robot as its clients see it: packets in, packets out, on whatever clock the caller keeps."""

import random
from collections.abc import Callable, Sequence
from contextlib import suppress

from tldr_robot.emulator.body import Body
from tldr_robot.emulator.faults import Faults, Network
from tldr_robot.errors import InputError
from tldr_robot.hardware import messages
from tldr_robot.hardware.driver import Driver, Transport, driver_names, find_driver
from tldr_robot.hardware.link import raise_other_threads
from tldr_robot.navigation.pose import ORIGIN, Pose
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.clock import Clock, Pacer
from tldr_robot.runtime.supervision.posture import MOTOR_TURN

_PRIORITY = 30  # This is below the link and the loop, because a real robot takes no time from them.
_MOST_STEPS = 10  # A computer that is more physics steps behind than this loses the time.
_FIRST_TICK = messages.TICKS - 3000  # Every rehearsal then crosses the counter's wrap.
_PROTECTED_MODE, _PROTECTED_ERROR = 8, 4  # A real A1's calf motor reported these.


def driver_of(robot: Robot) -> Driver:
    """The driver whose protocol a robot speaks. Raises InputError if there is none."""
    if robot.name not in driver_names() or robot.joint_names != messages.JOINT_NAMES:
        known = ", ".join(driver_names())
        raise InputError(f"The robot {robot.name!r} cannot be emulated. It needs the name and the joints of: {known}.")
    return find_driver(robot.name)


class Emulator:
    """Answers each good command with one state, or sends one in each step if the real robot streams them.

    Args:
        transport: The end that `Driver.listen` gave.
        faults: What goes wrong. It may be replaced while the emulator runs.
        on_command: Called with the time and each command as it arrives, before the network's faults.
        robot: The robot's description, or a built-in one's name. Its `name` says which protocol it speaks.
        scene: The walls round it.
        where: Its x, y and heading in the scene.

    Attributes:
        own_controller: Gives the command of the robot's own controller at a time, or None while that is off.
    """

    def __init__(
        self,
        transport: Transport,
        faults: Faults,
        on_command: Callable[[float, messages.MotorCommand], object] = lambda now, command: None,
        robot: Robot | str = "a1",
        scene: Scene | None = None,
        where: Pose = ORIGIN,
    ) -> None:
        description = load_robot(robot) if isinstance(robot, str) else robot
        self.driver = driver_of(description)
        self.body, self.faults = Body(description, faults.start, scene, where), faults
        self._transport, self._on_command = transport, on_command
        self._chance = chance = random.Random(faults.seed)
        # Packets move only at a step. It is the round trip that is rounded, with the robot's own delay in it.
        step, one_way = self.body.timestep, faults.delay / 1000
        back, round_trip = round(one_way / step), round((2 * one_way + description.delay) / step)
        self._inward = Network(faults, chance, (round_trip - back - 0.5) * step)
        self._outward = Network(faults, chance, (back - 0.5) * step)
        self._foot_offsets = [round(chance.uniform(0, faults.foot_offset)) for _ in messages.LEGS]
        self._gyro_offsets = [chance.uniform(-1, 1) * faults.gyro_offset for _ in range(3)]
        self._joint_offsets = [chance.uniform(-1, 1) * faults.joint_offset for _ in range(messages.MOTORS)]
        self._joint_offsets = _plus(self._joint_offsets, _misreadings(description, faults))
        self.own_controller: Callable[[float], messages.MotorCommand | None] = lambda now: None
        others = [find_driver(name) for name in driver_names() if name != self.driver.name]
        self._strangers = {len(other.encode_command(messages.MotorCommand())) for other in others}
        self._moved = False  # Physics waits for the first command that could move the robot.
        self._client: str | None = None
        self._physics_time: float | None = None
        self._began = 0.0
        self._tipped = False
        self._answer = b""
        self._tick = _FIRST_TICK
        self._decoded: tuple[bytes, messages.MotorCommand] | None = None

    def step(self, now: float) -> None:
        """Take in the waiting packets, bring the physics up to `now`, and answer."""
        cut = self._client is not None and self.faults.in_gap(now - self._began)
        askers = []
        for packet, sender in self._transport.receive():
            if not cut and (command := self._decode(packet)):
                self._on_command(now, command)
                self._inward.put(now, packet, sender)
            elif len(packet) in self._strangers:  # A command for another model is answered, and not obeyed.
                askers.append(sender)
        for packet, sender in self._inward.take(now):
            if command := self._decode(packet):
                if sender != self._client:
                    self._client, self._began, self._tipped = sender, now, False
                if not self.faults.deaf:
                    self._obey(command)
                self._moved = True
                askers.append(sender)
        if command := self.own_controller(now):
            self._obey(command)
            self._moved |= any(command.kp)
        self._advance(now)
        if self.driver.streams:
            askers = [self._client or self._transport.address]
        time = now - self._began if self._client else 0.0
        if askers and not self.faults.silent(time):
            state = self._sense(time)
            for asker in askers:
                if not (self._answer and self.faults.same_tick and self._chance.random() < self.faults.same_tick):
                    self._tick = (self._tick + 2) % messages.TICKS
                    self._answer = self.driver.encode_state(state._replace(tick=self._tick))
                self._outward.put(now, self._answer, asker)
        for packet, asker in self._outward.take(now):
            if not cut:
                with suppress(OSError):
                    self._transport.send(packet, asker)

    def serve(self, keep_going: Callable[[], bool]) -> None:
        """Run in real time."""
        clock = Clock()
        pacer = Pacer(self.body.timestep, clock)
        with clock.resident(), clock.priority(_PRIORITY):
            if self.driver.streams:
                raise_other_threads(_PRIORITY)
            while keep_going():
                pacer.wait()
                self.step(clock.now())

    def _decode(self, packet: bytes) -> messages.MotorCommand | None:
        if self._decoded is None or packet != self._decoded[0]:  # Most packets repeat the one before.
            try:
                self._decoded = packet, self.driver.decode_command(packet)
            except messages.WireError:
                return None
        return self._decoded[1]

    def _obey(self, command: messages.MotorCommand) -> None:
        """A motor whose angle sensor is off goes to the wrong angle."""
        command = command._replace(q=[q - off for q, off in zip(command.q, self._joint_offsets, strict=True)])
        if command != self.body.command:
            self.body.obey(command)

    def _advance(self, now: float) -> None:
        body = self.body
        if self._client:
            self._befall(now - self._began)
        earliest = now - _MOST_STEPS * body.timestep
        self._physics_time = now if self._physics_time is None else max(self._physics_time, earliest)
        while self._moved and self._physics_time < now - body.timestep / 2:
            body.step()
            self._physics_time += body.timestep

    def _befall(self, time: float) -> None:
        """Do to the body whatever is due by `time`."""
        body, faults = self.body, self.faults
        if faults.tip is not None and time >= faults.tip and not self._tipped:
            self._tipped = True
            body.tip()
        if faults.lift is not None and time >= faults.lift and not body.data.eq_active[0]:
            body.lift()
        for when, joint in faults.protect:
            if time >= when and (motor := messages.JOINT_NAMES.index(joint)) not in body.protected:
                body.protect(motor)

    def _sense(self, time: float) -> messages.RobotState:
        state, faults = self.body.sense(), self.faults
        forces = [0 if leg == faults.dead_foot else f for leg, f in zip(messages.LEGS, state.foot_force, strict=True)]
        modes = [self.driver.servo_mode if on else 0 for on in self.body.command.servo]
        errors = list(state.error)
        for motor in self.body.protected:
            modes[motor], errors[2 * motor] = _PROTECTED_MODE, _PROTECTED_ERROR
        return state._replace(
            mode=modes,
            error=errors,
            imu_temperature=round(faults.temperature),
            remote=not faults.remote_off,
            battery=round(max(0, faults.battery - faults.drain * time)),
            gyroscope=_plus(state.gyroscope, self._gyro_offsets),
            q=_plus(state.q, self._joint_offsets),
            foot_force=_plus(forces, self._foot_offsets),
            temperature=[int(min(127, faults.temperature + faults.heat * time))] * messages.MOTORS,
            buttons=messages.button_mask(faults.buttons(time)),
        )


def _misreadings(robot: Robot, faults: Faults) -> list[float]:
    """An encoder knows one turn of its motor, and at power-on takes the turn that is nearest to the lying pose."""
    offsets = [faults.misread.get(name, 0.0) for name in messages.JOINT_NAMES]
    if not faults.switched_on_hung:
        return offsets
    apart = Body(robot, "lying").data.qpos[7:] - Body(robot, "hung").data.qpos[7:]
    return _plus(offsets, (MOTOR_TURN * (apart / MOTOR_TURN).round().clip(-1, 1)).tolist())


def _plus(values: Sequence, offsets: Sequence) -> list:
    return [value + offset for value, offset in zip(values, offsets, strict=True)]
