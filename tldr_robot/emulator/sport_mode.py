"""The emulated Go2's own controller: it holds the robot, writes to `rt/lowcmd`, and answers requests to let go."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from tldr_robot.dds.idl import decode, encode
from tldr_robot.emulator.robot import Emulator
from tldr_robot.hardware.go2 import codec, topics
from tldr_robot.hardware.messages import MOTORS, MotorCommand
from tldr_robot.robot.description import load_robot

_LIE_SECONDS = 1.5
_SLOW_SECONDS = 6.0
_BAD_PARAMETER, _NO_SUCH_API = 7001, 3203


class SportMode:
    """It starts running, as on a robot that was just switched on. It can lie down, but neither stand up nor walk.

    Args:
        emulator: The Go2 that it is to control. Its faults' `start` and `sport_mode` apply.
        transport: The end that the Go2's driver gave the emulator.
        on_change: Is told the running controller's name when it changes, or "" when it is released.

    Attributes:
        refusals: How many more requests to release it answers with "busy".
    """

    def __init__(self, emulator: Emulator, transport: Any, on_change: Callable[[str], object]) -> None:
        faults, participant, robot = emulator.faults, transport.participant, load_robot("go2")
        self._known = ("mcf",) if faults.sport_mode == "mcf" else ("normal", "ai", "advanced")
        self.name = "" if faults.sport_mode == "off" else self._known[0]
        self._robot, self._conduct, self._on_change = robot, faults.sport_mode, on_change
        self._commands = participant.writer(topics.COMMANDS)
        self._services = {}
        for service in (topics.SWITCHER, topics.SPORT):
            requests, responses = topics.service_channels(service)
            self._services[service] = participant.reader(topics.for_reading(requests)), participant.writer(responses)
        self._damping = MotorCommand(kd=[robot.control.stand_kd] * MOTORS)
        self._lies_from = np.inf if faults.start == "standing" else -np.inf
        self.refusals = {"busy": 2, "stuck": np.inf}.get(faults.sport_mode, 0)
        self._sent: tuple[MotorCommand | None, bytes] = (None, b"")
        self._waiting: list[tuple[float, str, bytes]] = []
        emulator.own_controller = self.step

    def step(self, now: float) -> MotorCommand | None:
        """Answer requests, and give this step's command, or None if the controller is released."""
        due = now + (_SLOW_SECONDS if self._conduct == "slow" else 0)
        for service, (reader, _) in self._services.items():
            self._waiting += [(due, service, data) for data in reader.take(topics.WAITING)]
        while self._waiting and self._waiting[0][0] <= now:
            _, service, data = self._waiting.pop(0)
            with suppress(ValueError):
                request = decode(topics.Request, data)
                code, text = self._answer(service, request, now)
                header = topics.ResponseHeader(request.header.identity, topics.Status(code))
                self._services[service][1].write(encode(topics.Response(header, text, [])))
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
            self.refusals -= 1
            if self.refusals >= 0:
                return topics.BUSY, ""
            self._run("")
        elif asked == (topics.SWITCHER, topics.SELECT_MODE):
            try:
                name = json.loads(request.parameter)["name"]
            except (ValueError, KeyError, TypeError):
                return _BAD_PARAMETER, ""
            if name not in self._known:
                return topics.UNKNOWN_MODE, ""
            self._run(name)
        else:
            return _NO_SUCH_API, ""
        return 0, ""

    def _run(self, name: str) -> None:
        self.name, self._lies_from = name, -np.inf
        self._on_change(name)
