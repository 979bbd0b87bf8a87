"""What the motors are told in each phase of a run, on every back end. `phases.py` holds the transitions."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tldr_robot.runtime.backend import Backend, Command, Reading
from tldr_robot.runtime.navigation.navigator import Navigator
from tldr_robot.runtime.realtime import RealtimeBackend
from tldr_robot.runtime.supervision.consent import Consent
from tldr_robot.runtime.supervision.effort import limit_effort
from tldr_robot.runtime.supervision.limits import WARM, Guards, Limits, joints_out_of_range
from tldr_robot.runtime.supervision.phases import TABLE, Phase, Trigger
from tldr_robot.runtime.supervision.ramp import ramp
from tldr_robot.runtime.watch import Event, Inbox, State

GIVE_UP_SECONDS = 5.0
_FLOWING_SECONDS = 0.2
_STAND_STILL_SECONDS = 1.0
_BRAKE_SECONDS = 2.5
_DAMP_SECONDS = 0.3
_STOOD_UP = 0.35  # The most radians that a joint may be from the standing pose.


class Supervisor:
    """Stands between the policy and the motors. A real robot starts passive, and a simulator starts standing.

    With `stay`, the robot waits for more goals from the inbox rather than finishing after the last.
    """

    def __init__(
        self, navigator: Navigator, backend: Backend, limits: Limits, inbox: Inbox, stay: bool = False
    ) -> None:
        bundle = navigator.controller.bundle
        self.navigator, self._limits, self._inbox, self._stay = navigator, limits, inbox, stay
        self._hardware = backend if isinstance(backend, RealtimeBackend) else None
        self._robot = robot = bundle.robot
        self.hz = bundle.manifest.control_hz
        self._guards = Guards(robot, limits, self.hz)
        self._range, self._torques = robot.joint_range, limits.torques(robot).tolist()
        home, ones = np.array(bundle.manifest.default_pose), np.ones(len(robot.joints))
        self._walk = Command(home, np.array(bundle.manifest.kp), np.array(bundle.manifest.kd))
        self._stand = Command(home, robot.control.stand_kp * ones, robot.control.stand_kd * ones)
        self._damp = Command(0 * ones, 0 * ones, self._stand.kd)
        self._command = self._damp if self._hardware else self._walk
        self._ramp: Iterator[Command] = iter(())
        self._seconds = 0.0  # Since the state last changed.
        self._waited = 0.0  # Seconds that have passed with no steady flow of states.
        self._consent = Consent(inbox)
        self._said: set[str] = set()
        self._commanders: dict[Phase, Callable[[Reading], Command]] = {
            Phase.STANDING_UP: self._standing_up,
            Phase.STANDING: self._standing,
            Phase.WALKING: self._walking,
            Phase.RESTING: self._resting,
            Phase.BRAKING: self._braking,
            Phase.SINKING: self._sinking,
        }
        self._events: list[Event] = []
        self.phase = Phase.PASSIVE if self._hardware else Phase.STANDING
        inbox.armed |= self._hardware is None
        self.done = self.fell = False
        self.goals = len(navigator.goals)
        """How many goals were given, less those that a later one replaced."""
        self.cause: str | None = None
        """Why the run was cut short, if it was."""
        self.safety_stop = False
        """Whether the cause was anything but a request to stop in order."""

    @property
    def state(self) -> State:
        return TABLE[self.phase].state

    def step(self, reading: Reading | None, missed: int = 0) -> tuple[Command, tuple[Event, ...]]:
        """This step's command, and what has happened. `missed` deadlines were skipped just before it."""
        self._seconds += 1 / self.hz
        self._guards.note(reading, missed)
        try:
            self._command = self._limited(self._decide(reading, missed), reading)
        except Exception as error:  # Whatever failed, even a user's pose source, the robot must be made safe.
            self._fault(f"{type(error).__name__}: {error}".removeprefix("RunError: ").rstrip("."))
            self._command = self._damp
        self.done |= self.state is State.DAMPING and self._seconds >= _DAMP_SECONDS
        events, self._events = tuple(self._events), []
        return self._command, events

    def _decide(self, reading: Reading | None, missed: int) -> Command:
        if self.state is State.DAMPING:
            return self._damp
        if cause := self._emergency(reading):
            return self._fault(cause)
        if self.state is State.PASSIVE or reading is None:
            return self._passive(reading, missed)
        self.navigator.observe(reading)
        if Trigger.STOP in TABLE[self.phase].exits:
            self._take_goal()
            self._consider_stopping(reading)
        return self._commanders[self.phase](reading)

    def _emergency(self, reading: Reading | None) -> str | None:
        if cause := self._inbox.damp_cause or (self._hardware and self._hardware.fault):
            return cause
        if reading is not None and {"L2", "B"} <= reading.buttons:
            return "the remote's L2+B"
        if reading is None or self.state is State.PASSIVE:
            return None
        grounded = reading.truth and reading.truth.trunk_on_floor and self.state is not State.LYING_DOWN
        fall = self._guards.tilted(reading) or ("the trunk is on the floor" if grounded else None)
        self.fell = fall is not None
        if (stale := self._guards.stale()) and self._hardware:
            stale = self._hardware.own_silence() or stale
        return fall or stale or self._guards.late()

    def _passive(self, reading: Reading | None, missed: int) -> Command:
        if self._inbox.take_goal():
            self._events.append(Event("warning", "A goal was ignored, because the robot is not armed."))
        if self._inbox.stop_cause:
            self._record(self._inbox.stop_cause, safety=False)
            return self._fire(Trigger.STOP)
        if reading is None or self._guards.fresh < _FLOWING_SECONDS * self.hz:
            self._waited += (1 + missed) / self.hz
            if self._waited < GIVE_UP_SECONDS:
                return self._damp
            causes = "".join(f"\n  - {cause}" for cause in self._hardware.likely_causes()) if self._hardware else ""
            return self._fault(f"no steady flow of valid states in {GIVE_UP_SECONDS:g} s. Likely causes:{causes}")
        self._waited = 0.0
        self.navigator.observe(reading)
        if not self._consent.given(reading):
            self._say_once("prompt", Event("prompt", "Stand clear. Press Enter, or start on the remote, to stand up."))
            return self._damp
        wrong = ", ".join(joints_out_of_range(self._robot, reading.joint_position))
        if cause := self._guards.tilted(reading) or self._guards.hot(reading) or (wrong and f"{wrong}, out of range"):
            return self._fault(f"it is not safe to stand up: {cause}")
        self._inbox.arm()
        self._guards.forgive_lateness()
        self._command = Command(reading.joint_position, self._damp.kp, self._stand.kd)
        return self._fire(Trigger.ARMED)

    def _standing_up(self, reading: Reading) -> Command:
        if command := next(self._ramp, None):
            return command
        errors = np.abs(reading.joint_position - self._stand.target)
        if errors.max() > _STOOD_UP:
            name = self._robot.joint_names[errors.argmax()]
            self._lie_down(f"it did not stand up: {name} is {errors.max():.2f} rad from its target")
            return self._command
        return self._fire(Trigger.FINISHED)

    def _standing(self, reading: Reading) -> Command:
        if command := next(self._ramp, None):
            return command
        self._go_on_or_finish()
        return self._policy(reading) if self.phase is Phase.WALKING else self._walk

    def _walking(self, reading: Reading) -> Command:
        if self.navigator.arrived:
            self._fire(Trigger.FINISHED)
        return self._policy(reading)

    def _resting(self, reading: Reading) -> Command:
        self._go_on_or_finish()
        return self._policy(reading)

    def _braking(self, reading: Reading) -> Command:
        if not self.navigator.arrived and self._seconds < _BRAKE_SECONDS:
            return self._policy(reading)
        self._fire(Trigger.FINISHED)
        return self._sinking(reading)

    def _sinking(self, reading: Reading) -> Command:
        return next(self._ramp, None) or self._fire(Trigger.FINISHED)

    def _policy(self, reading: Reading) -> Command:
        return replace(self._walk, target=self.navigator.step(reading))

    def _go_on_or_finish(self) -> None:
        """Walk if there is a goal. If none can come, stand for a moment and end the run."""
        if self.navigator.goal is not None:
            self._fire(Trigger.GOAL)
        elif not self._stay and self._seconds >= _STAND_STILL_SECONDS:
            if self._hardware:
                self._fire(Trigger.STOP)
            else:
                self.done = True

    def _take_goal(self) -> None:
        if (goal := self._inbox.take_goal()) is None:
            return
        if outside := self._guards.outside(*goal[:2]):
            self._events.append(Event("warning", f"A goal was ignored, because it is {outside}."))
            return
        self.navigator.set_goal(goal)
        self.goals = len(self.navigator.goals)

    def _consider_stopping(self, reading: Reading) -> None:
        if warm := self._guards.hot(reading, WARM):
            self._say_once("warm", Event("warning", f"Getting close to a stop for a {warm}."))
        stall = "a stall: the robot is getting no nearer to its goal" if self.navigator.stalled else None
        if cause := self._guards.hot(reading) or self._guards.outside(*self.navigator.pose[:2]) or stall:
            self._lie_down(cause)
        elif self._inbox.stop_cause:
            self._lie_down(self._inbox.stop_cause, safety=False)

    def _lie_down(self, cause: str, safety: bool = True) -> None:
        self._record(cause, safety)
        self.navigator.set_goal(None)
        self._fire(Trigger.STOP)

    def _fault(self, cause: str) -> Command:
        self._record(cause, safety=True)
        return self._fire(Trigger.FAULT)

    def _record(self, cause: str, safety: bool) -> None:
        self.cause = f"{self.cause}; then {cause}" if self.cause else cause
        self.safety_stop |= safety
        self._events.append(Event("stop", cause))

    def _say_once(self, topic: str, event: Event) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._events.append(event)

    def _fire(self, trigger: Trigger) -> Command:
        """Follow the table to the next phase, and start its ramp. Returns a command that holds until it begins."""
        before, self.phase = self.state, TABLE[self.phase].exits[trigger]
        self._ramp = ramp(self.hz, self._command, *self._stages())
        if self.state is not before:
            self._seconds = 0.0
            self._events.append(Event("state", self.state))
        if self.phase is Phase.DAMPING:
            self._inbox.armed = False  # Consent does not carry over to another run.
            return self._damp
        return self._command

    def _stages(self) -> list[tuple[float, Command]]:
        """The ramp with which this phase begins, as (seconds, where to end up)."""
        here, folded = (replace(self._stand, target=q) for q in (self._command.target, self._robot.rest_pose))
        return {
            Phase.STANDING_UP: [(0.3, here), (0.7, folded), (1.5, self._stand)],
            Phase.STANDING: [(0.4, self._walk), (0.2, self._walk)],
            Phase.SINKING: [(1.6, folded), (0.4, replace(folded, kp=self._damp.kp))],
        }.get(self.phase, [])

    def _limited(self, command: Command, reading: Reading | None) -> Command:
        if reading is None or command is self._damp:
            return self._damp
        if not np.isfinite(command.target).all():
            return self._fault("a joint target is not finite")
        in_range = np.clip(command.target, *self._range)
        parts = (in_range, command.kp, command.kd, reading.joint_position, reading.joint_velocity)
        target, kp, kd, q, dq = (part.tolist() for part in parts)
        limited = limit_effort(target, kp, kd, q, dq, self._torques, self._limits.power)
        return replace(command, target=np.clip(limited, *self._range))
