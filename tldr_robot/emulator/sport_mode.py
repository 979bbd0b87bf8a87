"""The emulated Go2's own controller: it holds the robot, writes to `rt/lowcmd`, and answers requests to let go."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from tldr_robot.dds.idl import decode, encode
from tldr_robot.dds.participant import Participant
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.hardware.go2 import codec, topics
from tldr_robot.hardware.messages import MOTORS, MotorCommand
from tldr_robot.robot.description import Robot, load_robot

_LIE_SECONDS = 1.5
_BUSY_ANSWERS = 2
_BAD_PARAMETER, _NO_SUCH_API = 7001, 3203


class SportMode:
    """It starts running, as on a robot that was just switched on. It can lie down, but neither stand up nor walk.

    Args:
        participant: The emulator's.
        robot: The Go2's description.
        faults: Its `start` and its `sport_mode` apply.
        on_change: Is told the running controller's name when it changes, or "" when it is released.
    """

    def __init__(
        self, participant: Participant, robot: Robot, faults: Faults, on_change: Callable[[str], object]
    ) -> None:
        self.name = "" if faults.sport_mode == "off" else "normal"
        self._robot, self._conduct, self._on_change = robot, faults.sport_mode, on_change
        self._commands = participant.writer(topics.COMMANDS)
        self._services = {}
        for service in (topics.SWITCHER, topics.SPORT):
            requests, responses = topics.service_channels(service)
            self._services[service] = participant.reader(topics.for_reading(requests)), participant.writer(responses)
        self._damping = MotorCommand(kd=[robot.control.stand_kd] * MOTORS)
        self._lies_from = np.inf if faults.start == "standing" else -np.inf
        self._refusals = _BUSY_ANSWERS if faults.sport_mode == "busy" else 0
        self._sent: tuple[MotorCommand | None, bytes] = (None, b"")

    def step(self, now: float) -> MotorCommand | None:
        """Answer requests, and give this step's command, or None if the controller is released."""
        for service, (reader, writer) in self._services.items():
            for data in reader.take(topics.WAITING):
                with suppress(ValueError):
                    request = decode(topics.Request, data)
                    code, text = self._answer(service, request, now)
                    header = topics.ResponseHeader(request.header.identity, topics.Status(code))
                    writer.write(encode(topics.Response(header, text, [])))
        if not self.name and self._conduct != "writes":
            return None
        if (command := self._command(now)) != self._sent[0]:
            self._sent = command, codec.encode_command(command)
        self._commands.write(self._sent[1])
        return command

    def _command(self, now: float) -> MotorCommand:
        if (part := max(0.0, (now - self._lies_from) / _LIE_SECONDS)) >= 1:
            return self._damping
        pose = (1 - part) * self._robot.home_pose + part * self._robot.rest_pose
        return self._damping._replace(q=pose.tolist(), kp=[self._robot.control.stand_kp] * MOTORS)

    def _answer(self, service: str, request: Any, now: float) -> tuple[int, str]:
        asked = service, request.header.identity.api_id
        if asked == (topics.SPORT, topics.STAND_DOWN):
            self._lies_from = min(self._lies_from, now)
        elif asked == (topics.SWITCHER, topics.CHECK_MODE):
            return 0, json.dumps({"form": "0", "name": self.name})
        elif asked == (topics.SWITCHER, topics.RELEASE_MODE):
            self._refusals -= 1
            if self._refusals >= 0 or self._conduct == "stuck":
                return topics.BUSY, ""
            self._run("")
        elif asked == (topics.SWITCHER, topics.SELECT_MODE):
            try:
                self._run(str(json.loads(request.parameter)["name"]))
            except (ValueError, KeyError, TypeError):
                return _BAD_PARAMETER, ""
        else:
            return _NO_SUCH_API, ""
        return 0, ""

    def _run(self, name: str) -> None:
        self.name, self._lies_from = name, -np.inf
        self._on_change(name)


def add_sport_mode(emulator: Emulator, transport: Any, on_change: Callable[[str], object]) -> SportMode:
    """Give an emulated Go2 its own controller. `transport` is the end that the Go2's driver gave the emulator."""
    controller = SportMode(transport.participant, load_robot("go2"), emulator.faults, on_change)
    emulator.own_controller = controller.step
    return controller
