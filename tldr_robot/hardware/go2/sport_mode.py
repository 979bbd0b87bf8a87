"""Taking the Go2 from its own controller, which the vendor calls sport mode, and giving it back."""

import json
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, NamedTuple, TypeVar

from tldr_robot.dds.idl import decode, encode
from tldr_robot.dds.participant import Participant
from tldr_robot.errors import RunError
from tldr_robot.hardware.driver import Driver
from tldr_robot.hardware.go2 import topics
from tldr_robot.hardware.go2.transport import RIVAL, ComputerEnd
from tldr_robot.hardware.messages import RobotState
from tldr_robot.hardware.wire import Wire, likely_causes
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.console import say

T = TypeVar("T")
_ANSWER_SECONDS = 10.0  # The vendor's clients wait 5 to 10 s.
_LOOK_SECONDS = 0.01
_FIND_SECONDS = 5.0
_LIE_SECONDS = 8.0
_LISTEN_SECONDS = 0.5
_TRIES, _RETRY_SECONDS = 6, 2.0
_FOLDED = -2.4  # The calves of a lying robot are beyond this angle, and those of a standing one near −1.5.
_STILL = 0.3  # rad/s
_BY_HAND = "Switch it on in the vendor's app, or restart the robot."


class Answer(NamedTuple):
    code: int
    """0 is success."""
    data: str


def request_bytes(number: int, api: int, parameter: dict[str, Any]) -> bytes:
    header = topics.RequestHeader(topics.Identity(number, api), topics.Lease(0), topics.RequestPolicy(0, False))
    return encode(topics.Request(header, json.dumps(parameter), []))


def wait_for(condition: Callable[[], T], seconds: float, clock: Clock) -> T:
    """The first true value of `condition()`, or its last value after `seconds`."""
    give_up = clock.now() + seconds
    while not (value := condition()) and clock.now() < give_up:
        clock.sleep(_LOOK_SECONDS)
    return value


class Service:
    def __init__(self, participant: Participant, name: str, clock: Clock) -> None:
        requests, responses = topics.service_channels(name)
        self._reader, self._writer = participant.reader(topics.for_reading(responses)), participant.writer(requests)
        self._clock = clock

    def found(self, seconds: float) -> bool:
        """Whether the service is there. A request that is written before this is true would be lost."""
        return bool(wait_for(lambda: self._writer.matched and self._reader.matched, seconds, self._clock))

    def ask(self, api: int, **parameter: Any) -> Answer | None:
        """The answer to one request, or None if none comes in time."""
        number = time.monotonic_ns()
        self._writer.write(request_bytes(number, api, parameter))
        return wait_for(lambda: self._answer(topics.Identity(number, api)), _ANSWER_SECONDS, self._clock)

    def close(self) -> None:
        self._reader.close()
        self._writer.close()

    def _answer(self, identity: Any) -> Answer | None:
        """All clients share the topic, so most responses may be for others."""
        for data in self._reader.take(topics.WAITING):
            try:
                response = decode(topics.Response, data)
            except ValueError:
                continue
            if response.header.identity == identity:
                return Answer(response.header.status.code, response.data)
        return None


def take(driver: Driver, end: ComputerEnd, clock: Clock) -> None:
    """Lay the robot down, release its controller, and see that nobody commands its motors. Raises RunError."""
    wire = Wire(driver, end, end.address)
    with closing(end.participant.reader(topics.for_reading(topics.COMMANDS))) as commands:
        if not wait_for(lambda: wire.receive(clock.now()), _FIND_SECONDS, clock):
            causes = "".join(f"\n  - {cause}" for cause in likely_causes(driver, wire.counts, wire.notes))
            raise RunError(f"No valid state came from a Go2 in {_FIND_SECONDS:g} s. Likely causes:{causes}")
        if not end.simulator:
            _release(end, wire, clock)
        clock.sleep(_LISTEN_SECONDS)  # Writers are found, and a controller that was released falls silent.
        commands.take(topics.WAITING)
        if wait_for(commands.take, _LISTEN_SECONDS, clock):
            raise RunError(
                f"Nothing was sent, because {RIVAL}. Stop it. After a firmware update it may be the robot's own "
                "controller: switch that off in the vendor's app."
            )


def give_back(end: ComputerEnd, safe: bool, clock: Clock) -> None:
    """Start the controller that `take` released. It may stand the robot up, so that is done only if it is `safe`."""
    name, end.released = end.released, ""
    if not name:
        return
    if not safe:
        say(f"Sport mode stays off, because it would move the robot. {_BY_HAND}")
        return
    say(f"Giving the robot back to sport mode ({name}), which may stand it up. Stand clear.")
    with closing(Service(end.participant, topics.SWITCHER, clock)) as switcher:
        answer = None
        for _ in range(_TRIES if switcher.found(_FIND_SECONDS) else 0):
            if (answer := switcher.ask(topics.SELECT_MODE, name=name)) and answer.code != topics.BUSY:
                break
            clock.sleep(_RETRY_SECONDS)
    if answer is None or answer.code:
        say(f"Warning: sport mode did not start again ({_describe(answer)}). {_BY_HAND}")


def _release(end: ComputerEnd, wire: Wire, clock: Clock) -> None:
    with closing(Service(end.participant, topics.SWITCHER, clock)) as switcher:
        if not switcher.found(_FIND_SECONDS):
            raise RunError(
                "States come, but nothing reads requests to release sport mode. Only a Go2 EDU on a cable offers "
                "low-level control. For the vendor's simulator, use --address simulator."
            )
        first, last, tries = "", None, 0
        while (name := _running(check := switcher.ask(topics.CHECK_MODE))) != "":
            if (tries := tries + 1) > _TRIES:
                raise RunError(f"The Go2 did not release sport mode ({_describe(last)}). Switch it off in its app.")
            if name:
                first = first or name
                _lie_down(end, wire, clock)
            last = switcher.ask(topics.RELEASE_MODE) if name else check
            clock.sleep(_RETRY_SECONDS)
        end.released = first


def _running(check: Answer | None) -> str | None:
    """The controller that runs: "" if none does, and None if the answer does not say."""
    with suppress(ValueError, KeyError, TypeError):
        if check and not check.code and isinstance(name := json.loads(check.data)["name"], str):
            return name
    return None


def _describe(answer: Answer | None) -> str:
    if answer is None:
        return "no answer came"
    known = {0: "it agreed, but kept running", topics.BUSY: "it is busy", topics.UNKNOWN_MODE: "it knows no such mode"}
    return known.get(answer.code, f"its last answer had code {answer.code}")


def _lie_down(end: ComputerEnd, wire: Wire, clock: Clock) -> None:
    """Nothing holds a released robot up, so its own controller must lay it down first."""

    def lying() -> bool:
        return any(map(_is_lying, wire.receive(clock.now())[-1:]))

    if wait_for(lying, _LISTEN_SECONDS, clock):
        return
    say("Asking the Go2 to lie down.")
    with closing(Service(end.participant, topics.SPORT, clock)) as sport:
        for _ in range(2 if sport.found(_FIND_SECONDS) else 0):
            if sport.ask(topics.STAND_DOWN):
                break
        if not wait_for(lying, _LIE_SECONDS, clock):
            raise RunError("The Go2 did not lie down, so sport mode was left on. Lay it down with the remote.")


def _is_lying(state: RobotState) -> bool:
    return max(state.q[2::3]) < _FOLDED and max(map(abs, state.dq)) < _STILL
