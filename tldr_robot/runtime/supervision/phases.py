"""The supervisor's state machine, as a table.

    passive → standing up → ready ⇄ walking → lying down → damping
                   ↑                     ↓
                   └──── getting up ─────┘

Those are the states that users see. Some have more than one phase, which differ in what commands the motors. To add
a behaviour, add its phase and its row here, and give the supervisor a method that commands it.
"""

from enum import Enum, auto
from typing import NamedTuple

from tldr_robot.runtime.watch import State


class Phase(Enum):
    PASSIVE = auto()
    """The motors are damped until states flow and the operator agrees."""
    SETTLING = auto()
    """The motors stay damped until the legs are still, so that their pose can be judged."""
    STANDING_UP = auto()
    """A ramp leads from the measured pose to the standing pose."""
    HOLDING = auto()
    """The standing pose is held for a while, in a run that has no policy."""
    STANDING = auto()
    """The standing pose is held. The policy has not started yet."""
    WALKING = auto()
    """The policy walks to a goal."""
    RESTING = auto()
    """The policy stands still, with no goal left."""
    FALLEN = auto()
    """The motors are damped until the fallen robot is still."""
    RIGHTING = auto()
    """The recovery policy turns the robot upright."""
    RISING = auto()
    """A ramp leads from where the recovery policy left the legs to the standing pose."""
    BRAKING = auto()
    """The policy comes to rest, so that the robot can lie down."""
    SINKING = auto()
    """A ramp leads to the lying pose."""
    CALIBRATING = auto()
    """The joints of a hanging robot are swept, in place of all from standing up to lying down."""
    RELEASING = auto()
    """The sweeps have ended, and the stiffness fades."""
    DAMPING = auto()
    """The motors are damped, and the robot is watched until it is still. Nothing leaves this phase."""


class Trigger(Enum):
    ARMED = auto()
    """The operator agrees that the robot may stand up."""
    FINISHED = auto()
    """The phase has done its work."""
    HOLD = auto()
    """The robot is up, and was asked only to stand."""
    CALIBRATE = auto()
    """The robot is fit to move, and was asked to measure its motors."""
    UNLOADED = auto()
    """The feet do not carry the robot, so the policy must not have the legs."""
    FELL = auto()
    """The robot has fallen, or has failed to get up, and may try to."""
    GOAL = auto()
    """There is a goal to walk to."""
    STOP = auto()
    """The run is to end in order."""
    FAULT = auto()
    """The run is to end at once."""


class Row(NamedTuple):
    state: State
    """What watchers and the log are told."""
    exits: dict[Trigger, Phase]
    """Where each trigger leads. A trigger that is not listed is not looked for."""


_FAULT = {Trigger.FAULT: Phase.DAMPING}
_LIMP = _FAULT | {Trigger.STOP: Phase.DAMPING}
_NO_POLICY = _FAULT | {Trigger.STOP: Phase.SINKING}
_MAY_FALL = {Trigger.FELL: Phase.FALLEN}
_POLICY = _FAULT | _MAY_FALL | {Trigger.STOP: Phase.BRAKING, Trigger.UNLOADED: Phase.SINKING}

TABLE = {
    Phase.PASSIVE: Row(State.PASSIVE, _LIMP | {Trigger.ARMED: Phase.SETTLING}),
    Phase.SETTLING: Row(
        State.PASSIVE, _LIMP | {Trigger.FINISHED: Phase.STANDING_UP, Trigger.CALIBRATE: Phase.CALIBRATING}
    ),
    Phase.STANDING_UP: Row(
        State.STANDING_UP, _NO_POLICY | {Trigger.FINISHED: Phase.STANDING, Trigger.HOLD: Phase.HOLDING}
    ),
    Phase.HOLDING: Row(State.READY, _NO_POLICY),
    Phase.STANDING: Row(
        State.READY, _NO_POLICY | _MAY_FALL | {Trigger.GOAL: Phase.WALKING, Trigger.UNLOADED: Phase.SINKING}
    ),
    Phase.WALKING: Row(State.WALKING, _POLICY | {Trigger.FINISHED: Phase.RESTING}),
    Phase.RESTING: Row(State.READY, _POLICY | {Trigger.GOAL: Phase.WALKING}),
    Phase.FALLEN: Row(State.GETTING_UP, _LIMP | {Trigger.FINISHED: Phase.RIGHTING}),
    Phase.RIGHTING: Row(State.GETTING_UP, _LIMP | _MAY_FALL | {Trigger.FINISHED: Phase.RISING}),
    Phase.RISING: Row(State.STANDING_UP, _NO_POLICY | _MAY_FALL | {Trigger.FINISHED: Phase.STANDING}),
    Phase.BRAKING: Row(State.LYING_DOWN, _FAULT | {Trigger.FINISHED: Phase.SINKING, Trigger.UNLOADED: Phase.SINKING}),
    Phase.SINKING: Row(State.LYING_DOWN, _FAULT | {Trigger.FINISHED: Phase.DAMPING}),
    Phase.CALIBRATING: Row(
        State.CALIBRATING, _FAULT | {Trigger.FINISHED: Phase.RELEASING, Trigger.STOP: Phase.RELEASING}
    ),
    Phase.RELEASING: Row(State.CALIBRATING, _FAULT | {Trigger.FINISHED: Phase.DAMPING}),
    Phase.DAMPING: Row(State.DAMPING, _FAULT),
}
POLICY_PHASES = (Phase.WALKING, Phase.RESTING, Phase.RIGHTING, Phase.BRAKING)
