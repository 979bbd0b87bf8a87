"""The emulated robot's physics, motors and sensors."""

import math

import mujoco
import numpy as np

from tldr_robot.hardware import messages
from tldr_robot.physics.model import build_spec, compile_spec, foot_name
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import heading

_SPLAY = 0.75  # With the hips turned out this many radians, the belly reaches the floor.
_SETTLE_SECONDS = 0.4


class Body:
    """It starts limp on its belly, and like the real robot obeys its last command for ever."""

    def __init__(self, robot: Robot) -> None:
        spec = build_spec(robot)
        spec.body(robot.bodies[0].name).add_site(name="imu")
        sensors = [(mujoco.mjtSensor.mjSENS_ACCELEROMETER, "imu")]
        sensors += [(mujoco.mjtSensor.mjSENS_TOUCH, foot_name(body)) for body in robot.feet]
        for kind, site in sensors:
            spec.add_sensor(type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname=site)
        self.model = compile_spec(spec)
        self.model.actuator_ctrllimited[:] = False
        self.data = mujoco.MjData(self.model)
        self.timestep = float(self.model.opt.timestep)
        pose = robot.rest_pose
        pose[::3] = _SPLAY * np.array([-1, 1, -1, 1])
        self.data.qpos[2], self.data.qpos[7:] = 0.07, pose
        self.obey(messages.MotorCommand(kd=[0.5] * messages.MOTORS))
        mujoco.mj_step(self.model, self.data, round(_SETTLE_SECONDS / self.timestep))
        self.obey(messages.MotorCommand())

    def obey(self, command: messages.MotorCommand) -> None:
        self.command = command
        q, dq, tau, kp, kd = np.array(command)
        kp = np.where(np.abs(q) > messages.NO_POSITION / 2, 0, kp)
        self._kd = kd = np.where(dq == messages.NO_VELOCITY, 0, kd)
        self.motors = "stiff" if kp.any() else "damped" if kd.any() else "limp"
        model = self.model
        model.actuator_gainprm[:, 0], model.actuator_biasprm[:, 1] = kp, -kp
        model.actuator_biasprm[:, 0] = tau + kd * dq
        model.dof_damping[6:] = kd  # MuJoCo integrates this implicitly, so any gain is stable.
        self.data.ctrl[:] = np.clip(q, -100, 100)

    def step(self) -> None:
        mujoco.mj_step(self.model, self.data)

    def tip(self) -> None:
        """Knock the robot over, with a jolt that no policy can catch."""
        self.data.qvel[2:4] = 1.5, 15.0

    @property
    def pose(self) -> tuple[float, float, float]:
        """The true x, y and heading."""
        qpos = self.data.qpos
        return float(qpos[0]), float(qpos[1]), float(heading(qpos[3:7]))

    def sense(self) -> messages.RobotState:
        """What perfect sensors would give."""
        data = self.data
        qpos, qvel, sensors = data.qpos.tolist(), data.qvel.tolist(), data.sensordata.tolist()
        w, x, y, z = qpos[3:7]
        roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
        pitch = math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x))))
        yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        torque = (data.actuator_force - self._kd * data.qvel[6:]).tolist()
        return messages.RobotState(
            quaternion=qpos[3:7],
            gyroscope=qvel[3:6],
            accelerometer=sensors[:3],
            rpy=(roll, pitch, yaw),
            q=qpos[7:],
            dq=qvel[6:],
            tau=[max(-127.0, min(127.0, value)) for value in torque],
            foot_force=[min(round(force), 20_000) for force in sensors[3:]],
        )
