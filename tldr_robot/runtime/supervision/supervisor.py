"""What the motors are told in each phase of a run, on every back end. `phases.py` holds the transitions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.backend import Backend, Command, RealtimeBackend
from tldr_robot.runtime.mission import Mission
from tldr_robot.runtime.supervision.effort import limit_effort
from tldr_robot.runtime.supervision.get_up import RIGHTING_SECONDS, TRIES, GetUp
from tldr_robot.runtime.supervision.health import concerns, motors_off
from tldr_robot.runtime.supervision.limits import LOW, WARM, Guards, Limits
from tldr_robot.runtime.supervision.load import AIRBORNE, LOADED, Load
from tldr_robot.runtime.supervision.moves import Moves
from tldr_robot.runtime.supervision.phases import POLICY_PHASES, TABLE, Phase, Trigger
from tldr_robot.runtime.supervision.posture import ADVICE
from tldr_robot.runtime.watch import State

GIVE_UP_SECONDS = 5.0
_FLOWING_SECONDS = 0.2
_STAND_STILL_SECONDS = 1.0
_BRAKE_SECONDS = 2.5
_STILL_SECONDS = 0.3  # A run ends when the damped robot has been still for this long.
_SETTLE_SECONDS = 3.0  # This is the longest wait for a damped robot to be still.
_LIMP_SECONDS = 1.0  # A fallen robot is left limp for at least this long.


@dataclass
class Summary:
    """How a run went. The fields are keys of what `--json` prints."""

    fell: bool = False
    """Whether the robot passed the tilt limit at any time after it got stiffness."""
    got_up: int = 0
    loaded: bool | None = None
    """Whether a real robot's feet carried it when it had stood up. None until then."""
    seconds: float = 0.0
    stop: str | None = None
    """Why the run was cut short, if it was."""
    safety_stop: bool = False
    """Whether that was anything but a request to stop in order."""
    battery: float | None = None


class Supervisor:
    """Stands between the policy and the motors. A real robot starts passive, and a simulator starts standing.

    Args:
        mission: The goals, with the navigator that walks to them and the inbox that changes them.
        backend: What is driven. The caller reads from it and sends to it.
        limits: When to stop.
        stand: Stand up, hold the pose and lie down, and never run the policy.
        get_up: Rights the robot after a fall. Without it, a fall ends the run.
        no_remote: Let a real robot stand and walk while it hears no remote.
    """

    _begin, _task = Trigger.FINISHED, "stand up"  # This is what follows the operator's go-ahead.

    def __init__(
        self,
        mission: Mission,
        backend: Backend,
        limits: Limits,
        stand: bool = False,
        get_up: GetUp | None = None,
        no_remote: bool = False,
    ) -> None:
        bundle = mission.navigator.controller.bundle
        self.mission, self.navigator, self.get_up = mission, mission.navigator, get_up
        self._limits, self._inbox, self._stand, self._say = limits, mission.inbox, stand, mission.events.add
        self._hardware = backend if isinstance(backend, RealtimeBackend) else None
        self._robot = robot = bundle.robot
        self.hz = bundle.manifest.control_hz
        self._guards, self._moves = Guards(robot, limits, self.hz, not no_remote), Moves(bundle)
        self._names, self._range, self._torques = robot.joint_names, robot.joint_range, limits.torques(robot).tolist()
        self.phase = Phase.PASSIVE if self._hardware else Phase.HOLDING if stand else Phase.STANDING
        self._command = self._moves.damp if self._hardware else self._moves.walk
        self._ramp: Iterator[Command] = self._moves.opening(self.phase, self._command) if stand else iter(())
        self._seconds = 0.0  # Seconds in this phase.
        self._waited = 0.0  # Seconds that have passed with no steady flow of states.
        self._load: Load | None = None  # A real robot has one from when it gets stiffness.
        self._looked_hung = self._start_released = False
        self.done, self.summary = False, Summary()

    @property
    def state(self) -> State:
        return TABLE[self.phase].state

    @property
    def _driven(self) -> bool:
        """Whether the motors have had stiffness in this run."""
        return self._load is not None or self._hardware is None

    def step(self, time: float, reading: Reading | None, missed: int = 0) -> Command:
        """The command for the step that begins at `time`. `missed` deadlines were skipped just before it."""
        self._seconds += (1 + missed) / self.hz
        self._guards.note(reading, missed)
        self.summary.seconds, self.summary.battery = round(time, 2), reading.battery if reading else None
        try:
            self._command = self._limited(self._decide(reading, missed), reading)
            if reading:
                self.mission.follow(time, reading)
        except Exception as error:  # Whatever failed, the robot must be made safe.
            self._command = self._fault(_describe(error))
        if self._hardware:
            self._hardware.guard_tilt = self.state is not State.GETTING_UP
            self._hardware.latch_tilt = self.get_up is None
        if self.phase is Phase.DAMPING:
            moving = self._driven and self._guards.still < _STILL_SECONDS
            self.done = self._seconds >= (_SETTLE_SECONDS if moving else _STILL_SECONDS)
        return self._command

    def _decide(self, reading: Reading | None, missed: int) -> Command:
        if self.phase is Phase.DAMPING:
            return self._damping(reading)
        if self.state is not State.LYING_DOWN:
            self.mission.take_requests()
        fall = self._fall(reading)
        if cause := self._emergency(reading, fall):
            return self._fault(cause, fall=cause == fall or cause.startswith("tilt"))
        if fall:
            return self._fell(fall)
        if self.state is State.PASSIVE and (command := self._not_flowing(missed)):
            return command
        if reading is None or self._guards.repeated:  # In a gap, neither a ramp nor the policy goes on blindly.
            return self._command
        self._observe(reading)
        if fix := self._inbox.take_pose():
            self.navigator.set_pose(*fix)
        if Trigger.STOP in TABLE[self.phase].exits and self.state is not State.PASSIVE:
            self._consider_stopping(reading)
        least = LOADED if self.phase is Phase.STANDING else AIRBORNE
        if Trigger.UNLOADED in TABLE[self.phase].exits and self._load and self._load.total < least:
            self._lie_down(f"no load: {self._load.describe()}. Was it lifted?", Trigger.UNLOADED)
        return getattr(self, f"_{self.phase.name.lower()}")(reading)  # Each phase has a method of its name.

    def _fall(self, reading: Reading | None) -> str | None:
        """How the robot has fallen, if it should be upright and is not."""
        if reading is None or self.state in (State.PASSIVE, State.GETTING_UP):
            return None
        on_its_feet = self.state not in (State.STANDING_UP, State.LYING_DOWN)
        grounded = on_its_feet and reading.truth and reading.truth.trunk_on_floor
        toppled = self._hardware.toppled if self._hardware else None
        return self._guards.tilted(reading) or toppled or ("the trunk is on the floor" if grounded else None)

    def _emergency(self, reading: Reading | None, fall: str | None) -> str | None:
        """Why the robot must be damped at once and for good, besides a fall."""
        fault = self._hardware.fault if self._hardware else None
        self.summary.fell |= fall is not None or (fault or "").startswith("tilt")
        if cause := self._inbox.damp_cause or fault:
            return cause
        if reading is not None and {"L2", "B"} <= reading.buttons:
            return "the remote's L2+B"
        if self.state is not State.PASSIVE and (stale := self._guards.stale()):
            return fall or (self._hardware and self._hardware.own_silence()) or stale
        too_slow = self._guards.too_slow() if self.phase in POLICY_PHASES else None
        return too_slow and (fall or too_slow)

    def _fell(self, cause: str) -> Command:
        """Damp the robot. It tries to get up only if nothing else has asked for the run to end."""
        stopping = self.summary.stop or self._inbox.stop_cause
        if self.get_up is None or stopping or Trigger.FELL not in TABLE[self.phase].exits:
            return self._fault(cause, fall=True)
        if not self.get_up.tries_left(self.navigator.reached):
            return self._fault(f"{cause}, after {TRIES} tries at getting up", fall=True)
        self._say("warning", f"The robot is down: {cause}. Stand clear, because it will try to get up.", fall=True)
        self.navigator.interrupt()
        self._fire(Trigger.FELL)
        return self._moves.damp

    def _not_flowing(self, missed: int) -> Command | None:
        """The command for a passive robot that cannot go on: it is told to stop, or its states do not flow."""
        if self._inbox.stop_cause:
            self._record(self._inbox.stop_cause, safety=False)
            return self._fire(Trigger.STOP)
        if self._guards.fresh >= _FLOWING_SECONDS * self.hz:
            self._waited = 0.0
            return None
        self._waited += (1 + missed) / self.hz
        if self._waited < GIVE_UP_SECONDS:
            return self._moves.damp
        causes = "".join(f"\n  - {cause}" for cause in self._hardware.likely_causes()) if self._hardware else ""
        return self._fault(f"no steady flow of valid states in {GIVE_UP_SECONDS:g} s. Likely causes:{causes}")

    def _observe(self, reading: Reading) -> None:
        for topic, text in concerns(reading.health, self._names):
            self._say("warning", text, once=topic)
        if reading.battery is not None:
            self._say("note", f"The battery is at {reading.battery:.0f}%.", once="charge")
        if self._load:
            self._load.update(reading)
        try:
            self.navigator.observe(reading)
        except Exception as error:  # The policy needs no pose to brake, so this need not drop the robot.
            if self.state is State.PASSIVE:
                raise
            if Trigger.STOP in TABLE[self.phase].exits:
                self._lie_down(f"the pose source failed: {_describe(error)}")

    def _passive(self, reading: Reading) -> Command:
        """The remote's start counts only after it was seen released, since a button can be stuck."""
        self._start_released |= "start" not in reading.buttons
        if self._inbox.armed or (self._start_released and "start" in reading.buttons):
            self._inbox.arm()
            self._fire(Trigger.ARMED)
            return self._settling(reading)
        if self._guards.still and (cause := self._guards.unfit(reading)):
            self._say("warning", f"As it is, it will not {self._task}: {cause}.", once="unfit")
        self._say("prompt", f"Stand clear. Press Enter, or start on the remote, to {self._task}.", once="prompt")
        return self._moves.damp

    def _settling(self, reading: Reading) -> Command:
        if self._guards.still < _FLOWING_SECONDS / 2 and self._seconds < _SETTLE_SECONDS:
            return self._moves.damp
        if cause := self._guards.unfit(reading):
            all_off = reading.health is not None and not reading.health.servo.any()
            return self._fault(f"it is not safe to {self._task}: {cause}{self._why_unmoved() if all_off else ''}")
        self._load, self._looked_hung = Load(self._robot, reading, self.hz), self._guards.posture(reading).hanging
        self._guards.forgive_lateness()
        self._command = replace(self._moves.damp, target=reading.joint_position)
        return self._fire(self._begin)

    def _standing_up(self, reading: Reading) -> Command:
        assert self._load
        if self._looked_hung and abs(self._load.total) > LOADED:
            return self._lie_down(f"the joints read as if the robot hung, but its legs meet the floor. {ADVICE}")
        if command := next(self._ramp, None):
            return command
        if cause := self._guards.not_standing(reading, self._moves.stand.target):
            return self._lie_down(cause + self._why_unmoved())
        self.summary.loaded = self._load.standing
        if self._stand:
            self._say("note", f"{self._load.describe().capitalize()}.")
            return self._fire(Trigger.HOLD)
        if not self.summary.loaded:
            advice = "The policy needs a floor under every foot; to test a hanging robot, use --stand"
            return self._lie_down(f"no load: {self._load.describe()}. {advice}")
        self._load.mark()
        return self._fire(Trigger.FINISHED)

    def _holding(self, reading: Reading) -> Command:
        return next(self._ramp, None) or self._finish()

    def _standing(self, reading: Reading) -> Command:
        if command := next(self._ramp, None):
            return command
        if self._load and not self._load.is_weight(self._moves.softening):
            self.summary.loaded = False
            return self._lie_down(f"no load: the legs push against something, but do not carry the robot. {ADVICE}")
        self._go_on_or_finish()
        return self._policy(reading) if self.phase is Phase.WALKING else self._moves.walk

    def _walking(self, reading: Reading) -> Command:
        self.mission.take_velocity()
        if self.navigator.arrived:
            self._fire(Trigger.FINISHED)
        return self._policy(reading)

    def _resting(self, reading: Reading) -> Command:
        self._go_on_or_finish()
        return self._policy(reading)

    def _fallen(self, reading: Reading) -> Command:
        assert self.get_up
        if not self.get_up.lies_still(reading) or self._seconds < _LIMP_SECONDS:
            if self._seconds < 2 * GIVE_UP_SECONDS:
                return self._moves.damp
            return self._fault("it fell, and has not lain still since. Is someone holding it?")
        if off := motors_off(reading.health, self._names):
            return self._fault(f"it is not safe to get up: {', '.join(off)}")
        self.get_up.begin()
        self._fire(Trigger.FINISHED)
        return self._righting(reading)

    def _righting(self, reading: Reading) -> Command:
        assert self.get_up
        if self.get_up.righted:
            return self._fire(Trigger.FINISHED)
        if self._seconds > RIGHTING_SECONDS:
            return self._fell(f"it was not upright within {RIGHTING_SECONDS:g} s")
        return replace(self._moves.walk, target=self.get_up.step(reading))

    def _rising(self, reading: Reading) -> Command:
        assert self.get_up
        if command := next(self._ramp, None):
            return command
        if cause := self._guards.not_standing(reading, self._moves.stand.target):
            return self._fell(cause)
        if self._load and not self._load.standing:
            return self._lie_down(f"no load: {self._load.describe()}. Was it lifted?")
        if self._load:
            self._load.mark()
        self.summary.got_up += 1
        self.navigator.resume()
        return self._fire(Trigger.FINISHED)

    def _braking(self, reading: Reading) -> Command:
        if not self.navigator.arrived and self._seconds < _BRAKE_SECONDS:
            return self._policy(reading)
        self._fire(Trigger.FINISHED)
        return self._sinking(reading)

    def _sinking(self, reading: Reading) -> Command:
        return next(self._ramp, None) or self._fire(Trigger.FINISHED)

    def _damping(self, reading: Reading | None) -> Command:
        """A robot that is damped in mid-stride can still roll over."""
        if self._driven and not self.summary.fell and reading is not None and (fall := self._guards.tilted(reading)):
            self.summary.fell = self.summary.safety_stop = True
            self._say("warning", f"The robot fell after it was damped: {fall}.", fall=True)
        return self._moves.damp

    def _policy(self, reading: Reading) -> Command:
        return replace(self._moves.walk, target=self.navigator.step(reading))

    def _go_on_or_finish(self) -> None:
        """Walk if there is a goal or a velocity. If none can come, stand for a moment and end the run."""
        self.mission.take_velocity()
        if self.navigator.busy:
            self._fire(Trigger.GOAL)
        elif not self.mission.stay and self._seconds >= _STAND_STILL_SECONDS:
            self._finish()

    def _finish(self) -> Command:
        """The work is done. A real robot lies down, and a simulator ends as it stands."""
        self.done = self._hardware is None
        return self._command if self.done else self._fire(Trigger.STOP)

    def _consider_stopping(self, reading: Reading) -> None:
        guards = self._guards
        if warm := guards.hot(reading, WARM):
            self._say("warning", f"Getting close to a stop for a {warm}.", once="warm")
        if behind := guards.behind():
            self._say("warning", f"This computer is not keeping up, with {behind}.", once="behind")
        if low := guards.drained(reading, LOW):
            self._say("warning", f"Getting close to a stop for a {low}.", once="low")
        misread = guards.out_of_range(reading) if self._hardware else None
        unwell = guards.hot(reading) or guards.drained(reading) or guards.late() or misread
        if cause := unwell or guards.no_remote() or self.mission.trouble():
            self._lie_down(cause)
        elif self._inbox.stop_cause:
            self._lie_down(self._inbox.stop_cause, safety=False)

    def _why_unmoved(self) -> str:
        causes = self._hardware.unmoved_causes() if self._hardware else []
        return ". Likely causes:" + "".join(f"\n  - {cause}" for cause in causes) if causes else ""

    def _lie_down(self, cause: str, trigger: Trigger = Trigger.STOP, safety: bool = True) -> Command:
        self._record(cause, safety)
        return self._fire(trigger)

    def _fault(self, cause: str, fall: bool = False) -> Command:
        self._record(cause, safety=True, fall=fall)
        return self._fire(Trigger.FAULT)

    def _record(self, cause: str, safety: bool, fall: bool = False) -> None:
        self.summary.stop = f"{self.summary.stop}; then {cause}" if self.summary.stop else cause
        self.summary.safety_stop |= safety
        self._say("stop", cause, fall=fall)
        self.mission.give_up(f"the run was stopped: {cause.splitlines()[0]}")

    def _fire(self, trigger: Trigger) -> Command:
        """Follow the table to the next phase, and start its ramp. Returns a command that holds until it begins."""
        before, self.phase, self._seconds = self.state, TABLE[self.phase].exits[trigger], 0.0
        self._ramp = self._moves.opening(self.phase, self._command)
        if self.state is not before:
            self._say("state", self.state)
        if self.state in (State.LYING_DOWN, State.DAMPING):
            self._inbox.armed = False  # It takes no more goals, and consent does not carry over to another run.
        return self._moves.damp if self.phase is Phase.DAMPING else self._command

    def _limited(self, command: Command, reading: Reading | None) -> Command:
        if self._hardware and self._hardware.fault:  # The link damps by itself, and watchers are told how.
            return replace(self._moves.damp, kd=np.full(len(self._names), self._hardware.damping))
        if reading is None or command is self._moves.damp:
            return self._moves.damp
        if not np.isfinite(command.target).all():
            return self._fault("a joint target is not finite")
        in_range = np.clip(command.target, *self._range)
        parts = (in_range, command.kp, command.kd, reading.joint_position, reading.joint_velocity)
        target, kp, kd, q, dq = (part.tolist() for part in parts)
        limited = limit_effort(target, kp, kd, q, dq, self._torques, self._limits.power)
        return replace(command, target=np.clip(limited, *self._range))


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".removeprefix("RunError: ").rstrip(".")
