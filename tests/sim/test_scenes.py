"""Scenes: read from MJCF, measured in NumPy, and the same in every simulator."""

from contextlib import closing

import mujoco
import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.engines import ENGINES
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.robot.frames import heading, tilt
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.backend import Command
from tldr_robot.sim.backends.registry import open_simulator
from tldr_robot.sim.model import build_spec
from tldr_robot.sim.scene import add_scene, read_mjcf

YARD = """<mujoco>
<asset>
  <mesh name="wedge" vertex="-1 -1 0  1 -1 0  -1 1 0  1 1 0  1 -1 .3  1 1 .3"/>
  <hfield name="hill" nrow="3" ncol="4" size="1.5 1 .2 .1" elevation="1 1 .8 .7  .5 .6 .6 .3  0 .1 .3 .2"/>
</asset>
<worldbody>
  <geom type="plane" size="0 0 1"/>
  <geom type="box" size=".05 1 .5" pos="0 0 .5"/>
  <body pos="3 0 0" euler="0 0 30"><geom type="box" size="1 1 .15" pos="0 0 .15"/></body>
  <geom type="mesh" mesh="wedge" pos="6 0 0" euler="0 0 90"/>
  <geom type="hfield" hfield="hill" pos="9 0 .05" euler="0 0 20"/>
  <geom type="cylinder" size=".8 .1" pos="12 0 .1"/>
  <geom type="ellipsoid" size="1 2 .1" pos="15 0 0"/>
  <geom type="capsule" size=".1 .5" pos="0 3 .1" euler="90 0 0"/>
  <geom type="sphere" size=".2" pos="3 3 0"/>
  <geom type="box" size="1 1 .02" pos="6 4 .7"/>
  <geom type="box" size="1 1 1" pos="9 4 0" contype="0" conaffinity="0"/>
  <body pos="12 4 1"><freejoint/><geom size=".1"/></body>
</worldbody></mujoco>"""


def read(folder, text):
    (folder / "a scene.xml").write_text(text)
    return read_mjcf(folder / "a scene.xml")


@pytest.fixture(scope="module")
def yard(tmp_path_factory):
    return Scene.from_arrays(read(tmp_path_factory.mktemp("yard"), YARD).arrays())


@pytest.fixture(scope="module", params=ENGINES)
def simulator(request, yard, tmp_path_factory):
    bundle = Bundle.open(make_bundle(tmp_path_factory.mktemp("bundle")))
    with closing(open_simulator(request.param, bundle, scene=yard, start=(-2, 0, 0))) as simulator:
        yield simulator


def hold(simulator, steps):
    for _ in range(steps):
        simulator.send(Command(simulator.robot.home_pose, np.full(12, 80.0), np.full(12, 3.0)))
    return simulator.read()


def test_the_ground_is_where_mujoco_has_it_in_the_file_and_in_the_rebuilt_model(yard, a1):
    points = np.random.default_rng(0).uniform((1, -0.9), (11, 0.9), (300, 2))
    rebuilt = build_spec(a1)
    add_scene(rebuilt, yard)
    for model in (mujoco.MjModel.from_xml_string(YARD), rebuilt.compile()):
        data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        rays = [
            mujoco.mj_ray(model, data, np.array([*p, 2]), np.array([0.0, 0, -1]), None, 1, -1, None) for p in points
        ]
        np.testing.assert_allclose(yard.ground(points), 2 - np.array(rays), atol=1e-5)


def test_round_shapes_have_their_heights(yard):
    np.testing.assert_allclose(yard.ground(np.array([[12, 0], [15, 0], [0, 3.4], [3, 3]])), [0.2, 0.1, 0.2, 0.2])


def test_what_moves_or_cannot_collide_is_left_out(tmp_path):
    scene = read(tmp_path, YARD)
    assert len(scene.solids) == 9
    assert "left out (1 of them)" in scene.notes[0]


@pytest.mark.parametrize(
    ("geoms", "floor"),
    [
        ('<geom type="box" size="1 1 1" pos="0 0 .5"/>', 0),
        ('<geom type="box" size="5 5 .5" pos="0 0 -.5"/>', -1),
        ('<geom type="plane" size="1 1 1" pos="0 0 -.2"/>', -0.2),
    ],
)
def test_the_floor_is_the_files_own_or_does_not_fill_its_pits(tmp_path, geoms, floor):
    assert read(tmp_path, f"<mujoco><worldbody>{geoms}</worldbody></mujoco>").floor == pytest.approx(floor)


@pytest.mark.parametrize("text", ["", "<mujoco>", "<mujoco/>", "<html/>"])
def test_a_file_that_is_no_scene_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"a scene\.xml"):
        read(tmp_path, text)


@pytest.mark.parametrize("start", [(0, 0, 0), (0.2, 0, 0), (3.87, 0.5, 0.5), (np.nan, 0, 0)])
def test_a_start_in_a_wall_or_across_an_edge_is_refused(yard, a1, start):
    with pytest.raises(InputError, match="The start"):
        yard.stand(a1, start)


@pytest.mark.parametrize(
    ("start", "slope"), [((3, 0, 1), 0), ((6, 0, -2), 0.149), ((9, 0, 0), None), ((12, 0, 3), 0), ((6, 4, 0), 0)]
)
def test_the_robot_stands_on_any_ground_and_feels_it(simulator, yard, a1, start, slope):
    simulator.reset(start=start)
    reading = hold(simulator, 20)
    truth, ground = reading.truth, yard.ground(np.array([start[:2]]), below=0.5)[0]
    np.testing.assert_allclose(truth.position, (*start[:2], ground + 0.255), atol=0.04)
    assert heading(truth.orientation) == pytest.approx(start[2], abs=0.05)
    assert slope is None or tilt(truth.orientation) == pytest.approx(slope, abs=0.06)
    assert reading.foot_force.sum() == pytest.approx(9.81 * a1.mass, rel=0.1)
    assert not (truth.trunk_on_floor or truth.leg_on_floor or simulator.bumps)


def test_a_wall_is_a_bump_and_not_a_fall(simulator):
    simulator.reset(start=(-0.37, 0, 0))
    simulator.push(np.array([1.5, 0]))
    truths = [hold(simulator, 1).truth for _ in range(15)]
    assert simulator.bumps == 1
    assert max(truth.position[0] for truth in truths) < -0.25  # PyBullet's A1 has no nose.
    assert not any(truth.trunk_on_floor for truth in truths)
    simulator.reset()
    assert simulator.bumps == 0


def test_lying_on_a_platform_is_lying_on_the_ground(simulator):
    simulator.reset(start=(3, 0, 0))
    lying = Command(np.tile([0.0, 3.0, -1.0], 4), np.full(12, 15.0), np.ones(12))
    touched = False
    for _ in range(40):
        simulator.send(lying)
        touched |= simulator.read().truth.trunk_on_floor
    assert touched
    assert simulator.read().truth.position[2] > 0.3
