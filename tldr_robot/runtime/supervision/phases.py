"""The supervisor's state machine, as a table.

    passive → standing up → ready ⇄ walking → lying down → damping

Those are the states that users see. Some have more than one phase, which differ in what commands the motors. To add
a behaviour, add its phase and its row here, and give the supervisor a method that commands it.
"""

from enum import Enum, auto
from typing import NamedTuple

from tldr_robot.runtime.watch import State


class Phase(Enum):
    PASSIVE = auto()
    """The motors are damped until states flow and the operator agrees."""
    STANDING_UP = auto()
    """A ramp leads from the measured pose to the standing pose."""
    STANDING = auto()
    """The standing pose is held. The policy has not started yet."""
    WALKING = auto()
    """The policy walks to a goal."""
    RESTING = auto()
    """The policy stands still, with no goal left."""
    BRAKING = auto()
    """The policy comes to rest, so that the robot can lie down."""
    SINKING = auto()
    """A ramp leads to the lying pose."""
    DAMPING = auto()
    """The motors are damped. Nothing leaves this phase."""


class Trigger(Enum):
    ARMED = auto()
    """The operator agrees, and the robot is fit to stand up."""
    FINISHED = auto()
    """The phase has done its work."""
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

TABLE = {
    Phase.PASSIVE: Row(State.PASSIVE, _FAULT | {Trigger.ARMED: Phase.STANDING_UP, Trigger.STOP: Phase.DAMPING}),
    Phase.STANDING_UP: Row(State.STANDING_UP, _FAULT | {Trigger.FINISHED: Phase.STANDING, Trigger.STOP: Phase.SINKING}),
    Phase.STANDING: Row(State.READY, _FAULT | {Trigger.GOAL: Phase.WALKING, Trigger.STOP: Phase.SINKING}),
    Phase.WALKING: Row(State.WALKING, _FAULT | {Trigger.FINISHED: Phase.RESTING, Trigger.STOP: Phase.BRAKING}),
    Phase.RESTING: Row(State.READY, _FAULT | {Trigger.GOAL: Phase.WALKING, Trigger.STOP: Phase.BRAKING}),
    Phase.BRAKING: Row(State.LYING_DOWN, _FAULT | {Trigger.FINISHED: Phase.SINKING}),
    Phase.SINKING: Row(State.LYING_DOWN, _FAULT | {Trigger.FINISHED: Phase.DAMPING}),
    Phase.DAMPING: Row(State.DAMPING, _FAULT),
}
