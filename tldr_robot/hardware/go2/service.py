"""Asking one of the Go2's services, and waiting for its answer."""

import json
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from tldr_robot.dds.idl import decode, encode
from tldr_robot.dds.participant import Participant
from tldr_robot.hardware.go2 import topics
from tldr_robot.runtime.clock import Clock

T = TypeVar("T")
_ANSWER_SECONDS = 2.0
_LOOK_SECONDS = 0.01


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
        """The answer to one request, or None if none comes in two seconds."""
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
