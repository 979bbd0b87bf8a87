"""A log's commands played again in MuJoCo, to show where the robot and its model part ways."""

from dataclasses import dataclass

import mujoco
import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.scene import ORIGIN, Scene
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.recording.log import Log
from tldr_robot.sim.backends.mujoco_backend import SimBackend

_APART = np.radians(30)


@dataclass(frozen=True)
class Playback:
    time: np.ndarray
    logged: np.ndarray
    """Joint angles, steps × J."""
    simulated: np.ndarray
    restarts: list[float]
    """When the simulated trunk leaned so differently that it was put back in the logged pose."""

    @property
    def stray(self) -> np.ndarray:
        return self.simulated - self.logged


def logged_scene(log: Log) -> Scene | None:
    """The walls that the run had, if any."""
    walls = log.settings.get("walls")
    return Scene.from_text(walls) if walls else None


def replay(log: Log) -> Playback | None:
    """From the first stiff command on, with no feedback from the policy. None if there was none."""
    states = {row["time"]: row for row in log.messages["/state"] if "joint_position" in row}
    commands = [row for row in log.messages["/command"] if row["time"] in states]
    first = next((i for i, row in enumerate(commands) if any(row["kp"])), None)
    if first is None:
        return None
    commands = commands[first:]
    # Only MuJoCo's own run repeats its path. Any other replay wanders, and would meet walls that the robot did not.
    exact = log.settings.get("backend") == "sim"
    scene, start = (logged_scene(log), log.settings.get("start")) if exact else (None, None)
    x, y, heading = start or ORIGIN
    simulator = SimBackend(Bundle(log.path, log.manifest, {}), scene=scene, start=(x, y, heading))
    if not exact:
        _place(simulator, states[commands[0]["time"]])
    time = np.array([row["time"] for row in commands])
    periods = np.maximum(1, np.diff(time, append=time[-1]) * log.manifest.control_hz).round().astype(int)
    simulated, restarts = [], []
    for row, repeats in zip(commands, periods, strict=True):
        state, qpos = states[row["time"]], simulator.data.qpos
        if rotation_matrix(qpos[3:7])[2] @ rotation_matrix(state["orientation"])[2] < np.cos(_APART):
            if simulator.scene.solids or simulator.scene.floor:
                simulator = SimBackend(Bundle(log.path, log.manifest, {}))
                qpos = simulator.data.qpos
            _place(simulator, state)
            restarts.append(row["time"])
        simulated.append(qpos[7:].copy())
        for _ in range(min(repeats, 100)):  # a command stays in force through the deadlines that were missed
            simulator.send(Command(*(np.array(row[field], float) for field in ("target", "kp", "kd"))))
    logged = np.array([states[moment]["joint_position"] for moment in time])
    return Playback(time, logged, np.array(simulated), restarts)


def _place(simulator: SimBackend, state: dict) -> None:
    """Put the robot in a logged pose. The log has no height, so it is lowered until it touches the floor."""
    model, data = simulator.model, simulator.data
    data.qpos[:] = [0, 0, 0, *state["orientation"], *state["joint_position"]]
    data.qvel[:] = [0, 0, 0, *state["angular_velocity"], *state["joint_velocity"]]
    mujoco.mj_fwdPosition(model, data)  # half under the floor: the deepest contact says how far to lift it
    on_floor = (model.geom_bodyid[data.contact.geom] == 0).any(axis=1)
    data.qpos[2] = -data.contact.dist[on_floor].min(initial=0.0)
