"""Logs of emulated robots whose motors, delay and payload the fit is not told, made on a fake clock."""

from contextlib import closing, contextmanager

import numpy as np

from tests.rig import Rig
from tldr_robot.bundle.reader import Bundle
from tldr_robot.fitting.calibrate import TORQUE, idle_mission
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.runtime.loop import drive
from tldr_robot.runtime.recording.log import LogWriter
from tldr_robot.runtime.supervision.calibration import Calibrator


def hidden(name, seed, **changes):
    """A robot whose joints are each within 15% of what a real Go2's were found to be."""
    data, chance = load_robot(name).model_dump(), np.random.default_rng(seed)
    for j, joint in enumerate(body["joint"] for body in data["bodies"] if body["joint"]):
        usual = (0.03, 0.6, 0.15) if j % 3 == 2 else (0.015, 0.2, 0.22)
        joint.update(zip(("armature", "friction", "damping"), usual * chance.uniform(0.85, 1.15, 3), strict=True))
        joint.update(changes.pop(joint["name"], {}))
    return Robot.model_validate(data | changes)


class Tap:
    def __init__(self):
        self._packets = []

    def add(self, *packet):
        self._packets.append(packet)
        return True

    def take(self):
        return [self._packets.pop(0) for _ in range(len(self._packets))]


@contextmanager
def logged(rig, path, manifest):
    rig.process.link.wire._tap = tap = Tap()
    with closing(LogWriter(path, manifest, {"backend": rig.driver.name}, tap)) as writer:
        yield writer


def hung(robot, **faults):
    return Rig.emulated(robot, {"torque": TORQUE}, **{"start": "hung"} | faults)


def calibrate(rig, path=None, armed=True):
    rig.inbox.armed = armed
    mission = idle_mission(load_robot(rig.driver.name), rig.inbox)
    calibrator = Calibrator(mission, rig.backend, rig.limits)
    if path:
        with logged(rig, path, mission.navigator.controller.bundle.manifest) as writer:
            drive(rig.backend, calibrator, [rig, writer], rig.clock)
    else:
        drive(rig.backend, calibrator, [rig], rig.clock)
    rig.backend.close()
    return calibrator.summary


def walk(robot, path, goals=(), **faults):
    """With no goals, it only stands up and lies down."""
    rig, bundle = Rig.emulated(robot, **faults), Bundle.open(f"{robot.name}-pretrained")
    with logged(rig, path, bundle.manifest) as writer:
        return rig.run(bundle.path, goals, stand=not goals, watchers=[writer])
