"""The emulated robot's physics, motors and sensors."""

import math
from functools import partial
from typing import Literal

import mujoco
import numpy as np

from tldr_robot.hardware import messages
from tldr_robot.navigation.pose import ORIGIN, Pose
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import heading
from tldr_robot.robot.scene import Scene
from tldr_robot.sim.dynamics import write_gains
from tldr_robot.sim.model import build_spec, compile_spec, foot_name
from tldr_robot.sim.scene import add_scene

_SPLAY = 0.75  # With the hips turned out this many radians, the belly reaches the floor.
_SETTLE_SECONDS = {"lying": 0.8, "hung": 1.5, "standing": 0.4}
_HOOK_HEIGHTS = 2.2  # A hung trunk is this many standing heights above the floor.
_LIFT_SPEED = 0.7  # m/s

Start = Literal["lying", "hung", "standing"]


class Body:
    """Like the real robot, it obeys its last command for ever.

    Args:
        robot: The description to simulate.
        start: Limp on its belly; limp and hung by its trunk; or standing, as its own controller would hold it.
        scene: The walls round it.
        where: Its x, y and heading in the scene.
    """

    def __init__(self, robot: Robot, start: Start = "lying", scene: Scene | None = None, where: Pose = ORIGIN) -> None:
        spec, trunk, scene = build_spec(robot), robot.bodies[0].name, scene or Scene()
        add_scene(spec, scene)
        spec.body(trunk).add_site(name="imu")
        sensors = [(mujoco.mjtSensor.mjSENS_ACCELEROMETER, "imu")]
        sensors += [(mujoco.mjtSensor.mjSENS_TOUCH, foot_name(body)) for body in robot.feet]
        for kind, site in sensors:
            spec.add_sensor(type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname=site)
        spec.worldbody.add_body(name="hook", mocap=True).add_site(name="hook")
        weld, site = mujoco.mjtEq.mjEQ_WELD, mujoco.mjtObj.mjOBJ_SITE
        spec.add_equality(type=weld, objtype=site, name1="hook", name2="imu", active=False)
        self.model = compile_spec(spec)
        self.model.actuator_ctrllimited[:] = False
        self.data = mujoco.MjData(self.model)
        self.timestep = float(self.model.opt.timestep)
        self.protected: set[int] = set()
        """The motors that have switched themselves off."""
        self._damping = robot.per_joint("damping")
        self.data.qpos[:3], self.data.qpos[3:7] = scene.stand(robot, where)
        self._ground = float(self.data.qpos[2]) - robot.standing_height
        self._hook_height = self._ground + _HOOK_HEIGHTS * robot.standing_height
        self._settle(robot, start)

    def _settle(self, robot: Robot, start: Start) -> None:
        ones, qpos = np.ones(messages.MOTORS), self.data.qpos
        if start == "standing":
            qpos[7:] = robot.home_pose
            gains = {"kp": robot.control.stand_kp * ones, "kd": robot.control.stand_kd * ones}
            self.obey(messages.MotorCommand(q=robot.home_pose.tolist(), **{k: v.tolist() for k, v in gains.items()}))
        else:
            qpos[2], qpos[7:] = self._ground + 0.07, robot.rest_pose
            qpos[7::3] = _SPLAY * np.array([-1, 1, -1, 1])
            self.obey(messages.MotorCommand(kd=[0.5 if start == "lying" else 0.05] * messages.MOTORS))
        if start == "hung":
            qpos[2] = self._hook_height
            self.lift()
        mujoco.mj_step(self.model, self.data, round(_SETTLE_SECONDS[start] / self.timestep))
        if start != "standing":
            self.obey(messages.MotorCommand())

    def obey(self, command: messages.MotorCommand) -> None:
        """A motor that is not in servo mode, by command or to protect itself, gives no torque."""
        self.command = command
        q, dq, tau, kp, kd, on = np.array(command, float)
        on[list(self.protected)] = 0
        kp = on * np.where(np.abs(q) > messages.NO_POSITION / 2, 0, kp)
        self._kd = kd = on * np.where(dq == messages.NO_VELOCITY, 0, kd)
        self.motors = "stiff" if kp.any() else "damped" if kd.any() else "limp"
        write_gains(partial(getattr, self.model), kp, kd + self._damping)
        self.model.actuator_biasprm[:, 0] = on * tau + kd * dq
        self.data.ctrl[:] = np.clip(q, -100, 100)

    def step(self) -> None:
        if self.data.eq_active[0]:
            hook = self.data.mocap_pos[0]
            hook[2] = min(self._hook_height, hook[2] + _LIFT_SPEED * self.timestep)
        mujoco.mj_step(self.model, self.data)

    def protect(self, motor: int) -> None:
        """The motor switches itself off, until the emulator is restarted."""
        self.protected.add(motor)
        self.obey(self.command)

    def lift(self) -> None:
        """Take hold of the trunk, and raise it until the feet are clear of the floor."""
        data = self.data
        data.mocap_pos[0], data.mocap_quat[0], data.eq_active[0] = data.qpos[:3], data.qpos[3:7], True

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
