"""A robot's own motors, delay and payload, and what training and stress draw around them."""

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.engines import ENGINES
from tldr_robot import evaluate, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.emulator.body import Body
from tldr_robot.errors import InputError
from tldr_robot.evaluation.protocol import stressed
from tldr_robot.hardware.messages import MotorCommand
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.runtime.backend import Command
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.backends.registry import open_simulator
from tldr_robot.sim.simulation import Simulation
from tldr_robot.sim.training import training_model
from tldr_robot.tasks.legged.randomize import Randomized
from tldr_robot.tasks.settings import RandomizeSettings

# The lowest and highest hip, thigh and calf that were fitted to two real Go2s.
REAL = {
    "armature": [(0.001, 0.001, 0.017), (0.018, 0.021, 0.038)],
    "joint_friction": [(0.02, 0.07, 0.17), (0.3, 0.25, 1.15)],
    "damping": [(0.15, 0.18, 0.07), (0.26, 0.26, 0.29)],
}


def go2(joints=None, **changes):
    data = load_robot("go2").model_dump() | changes
    for body in data["bodies"][1:]:
        body["joint"] |= joints or {}
    return Robot.model_validate(data)


def trained_on(robot, count=300):
    simulation = Simulation(robot, training_model(robot, "builtin", True, 0), count, 1)
    world = Randomized(robot, simulation, RandomizeSettings(roughness=0), np.random.default_rng(0))
    world.redraw(np.arange(count))
    field = simulation.batch.expand
    return {
        "armature": field("dof_armature")[:, 6:].copy(),
        "joint_friction": field("dof_frictionloss")[:, 6:].copy(),
        "damping": field("dof_damping")[:, 6:] - world.kd,
        "payload": field("body_mass").sum(1) - robot.mass,
        "delay": world.delay - robot.delay,
    }


def stressed_by(robot, count=300):
    worlds = [stressed(index, robot) for index in range(count)]
    return {name: np.array([getattr(world, name) for world in worlds]) for name in [*REAL, "payload", "delay"]}


@pytest.mark.parametrize("drawn", [trained_on, stressed_by])
def test_the_ranges_cover_both_real_robots_and_no_more(drawn):
    values = drawn(go2())
    for name, (low, high) in REAL.items():
        legs = values[name].reshape(-1, 4, 3)
        assert (legs.min(0) <= low).all()
        assert (legs.max(0) >= np.subtract(high, 1e-9)).all() and (legs.max(0) <= np.multiply(high, 1.21)).all()
        assert (legs[:, 0] != legs[:, 1]).mean() > 0.8
        assert (legs > np.multiply(high, 0.6)).all((1, 2)).any()


@pytest.mark.parametrize("drawn", [trained_on, stressed_by])
def test_the_ranges_centre_on_what_is_fitted(drawn):
    joints = {"friction": 2, "damping": 0.1, "fitted": ["friction", "damping"]}
    values = drawn(go2(joints, payload={"mass": 5}, delay=0.02))
    for name, fitted in {"joint_friction": 2, "damping": 0.1}.items():
        found = values[name] / fitted
        assert (found.min(), found.mean(), found.max()) == pytest.approx((0.7, 1, 1.3), abs=0.03)
    assert values["armature"].max() == pytest.approx(0.038)
    for name in ("payload", "delay"):
        assert abs(values[name].mean()) < 0.05 * np.ptp(values[name])


def crouch(backend, folder, robot, disturbance=None):
    """Each step's reading, as the robot is told to stand and then to crouch."""
    simulator, readings = open_simulator(backend, Bundle.open(make_bundle(folder, robot=robot))), []
    try:
        simulator.reset(disturbance)
        for bend in [0] * 25 + [0.3] * 3:
            simulator.send(Command(robot.home_pose + np.tile([0, bend, -2 * bend], 4), np.full(12, 60), np.ones(12)))
            readings.append(simulator.read())
    finally:
        simulator.close()
    return readings


@pytest.mark.parametrize("backend", ENGINES)
def test_friction_damping_and_delay_slow_a_crouch_whoever_states_them(backend, tmp_path):
    def bent(name, robot, **world):
        readings = crouch(backend, tmp_path / name, robot, Disturbance(**world))
        return (readings[-4].joint_position - readings[-1].joint_position)[2::3].mean()

    free = bent("free", go2())
    cases = {"joint_friction": (go2({"friction": 12}), 12), "damping": (go2({"damping": 2}), 2)}
    for name, (robot, value) in (cases | {"delay": (go2(delay=0.03), 0.03)}).items():
        described = bent(name, robot)
        assert 0 < described < 0.9 * free
        assert bent(f"{name}-stress", go2(), **{name: value}) == pytest.approx(described, rel=1e-3)


@pytest.mark.parametrize("backend", ENGINES)
def test_a_payload_weighs_on_the_feet_below_it(backend, tmp_path, a1):
    def forces(x, **world):
        robot = Robot.model_validate(a1.model_dump() | {"payload": {"mass": 4, "centre": (x, 0, 0.08)}})
        readings = crouch(backend, tmp_path / str(x), robot, Disturbance(**world))
        return np.mean([reading.foot_force for reading in readings[10:25]], 0)

    ahead, behind, wheelbase = forces(0.1), forces(-0.1), 0.366
    assert ahead.sum() == pytest.approx(9.81 * (a1.mass + 4), rel=0.03)
    assert (ahead - behind)[:2].sum() == pytest.approx(9.81 * 4 * 0.2 / wheelbase, rel=0.3)
    with pytest.raises(InputError, match="cannot take away"):
        forces(0, payload=-5)


def test_the_emulators_joints_keep_their_damping_under_any_command():
    body = Body(go2({"damping": 0.25}), "standing")
    body.obey(MotorCommand(kd=[2] * 12))
    np.testing.assert_allclose(body.model.dof_damping[6:], 2.25)


def test_a_bundle_is_scored_on_a_fitted_robot_of_its_own_model_and_is_not_ready_for_it(tmp_path):
    (tmp_path / "robot.yaml").write_text(go2(payload={"mass": 300}).model_dump_json())
    assert evaluate("go2-pretrained", goals=1, robot=tmp_path)["fell"] == 1
    assert run("go2-pretrained", [(1, 0)], robot=tmp_path, quiet=True)["reached"] == 0
    assert "not measured on the robot in" in Bundle.open("go2-pretrained").on_robot(tmp_path).manifest.unready
    with pytest.raises(InputError, match="Name a bundle of the same model"):
        evaluate("a1-pretrained", robot=tmp_path)
