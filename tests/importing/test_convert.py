import re
from contextlib import suppress
from pathlib import Path

import mujoco
import numpy as np
import pytest
from typer.testing import CliRunner

from tests.importing.models import BALL, HOME, KEYFRAME, LEGS, ROD, SERVO, inertial, mjcf
from tldr_robot.cli import app
from tldr_robot.errors import InputError
from tldr_robot.importing.convert import Hints, convert
from tldr_robot.robot.description import load_robot
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.symmetry import find_symmetry
from tldr_robot.sim.model import build_spec, compile_spec, foot_name

SHINS = [f"{leg}_shin" for leg in LEGS]


@pytest.fixture
def made(tmp_path):
    def made(text, name="dog.xml", **hints):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return convert(tmp_path / name, "dog", Hints(**hints))

    return made


def posed(model, angles):
    data = mujoco.MjData(model)
    data.qpos = [0, 0, 2, 1, 0, 0, 0, *angles]
    mujoco.mj_forward(model, data)
    return data


def mass_matrix(model, data, armature):
    columns = np.zeros((model.nv, model.nv))
    for column, unit in zip(columns, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, column, unit)
    return columns - np.diag(armature)


def test_the_description_moves_and_weighs_as_its_source_does(made):
    ours = compile_spec(build_spec(made(mjcf()).robot))
    theirs = mujoco.MjModel.from_xml_string(re.sub(r'(?s)<asset>.*</asset>|<geom type="mesh".*?/>', "", mjcf()))
    for angles in np.random.default_rng(0).uniform(-1, 1, (3, 12)):
        a, b = posed(ours, angles), posed(theirs, angles)
        for shin in SHINS:
            foot = b.geom_xpos[theirs.body(shin).geomadr[0] + 1]
            np.testing.assert_allclose(a.geom(foot_name(shin)).xpos, foot, atol=1e-5)
        expected = mass_matrix(theirs, b, theirs.dof_armature)
        np.testing.assert_allclose(mass_matrix(ours, a, ours.dof_armature), expected, atol=1e-5)


def test_with_no_keyframe_the_feet_are_under_the_hips(made):
    robot = made(mjcf()).robot
    legs = Kinematics(robot)
    under = np.array([[0.2 * x, 0.12 * y, -0.6216 * 0.42] for x, y in LEGS.values()])
    np.testing.assert_allclose(legs.positions(robot.home_pose), under, atol=1e-3)
    assert robot.standing_height == pytest.approx(0.6216 * 0.42 + 0.02, abs=2e-3)
    np.testing.assert_allclose(legs.positions(robot.rest_pose)[:, :2], under[:, :2], atol=1e-3)
    assert (legs.positions(robot.rest_pose)[:, 2] > -0.13).all()
    assert robot.bodies[0].shapes[0].type == "box"
    assert list(robot.feet) == SHINS


@pytest.mark.parametrize(("knee", "sign"), [('range=".5 2.7"', 1), ('range="-9.4 9.4"', -1), ("", -1)])
def test_knees_bend_the_way_their_limits_allow_and_never_through_straight(made, knee, sign):
    for joint in made(mjcf(knee=knee)).robot.joints[2::3]:
        assert all(0.4 < sign * angle < 2.8 for angle in (joint.home, *joint.range))


def test_a_scene_with_an_include_a_floor_and_a_keyframe(made, tmp_path):
    (tmp_path / "dog.xml").write_text(mjcf(motor=SERVO))
    scene = f"""<mujoco><include file="dog.xml"/><worldbody><geom type="plane" size="0 0 1"/>
        <body pos="2 0 1"><geom size=".1"/></body></worldbody>{KEYFRAME}</mujoco>"""
    for name, text in [("scene.xml", scene), ("scène.mjcf", f"\ufeff<!-- é -- -->{scene}")]:
        robot = made(text, name).robot
        assert (robot.home_pose.tolist(), robot.mass, set(robot.max_torque)) == (
            HOME,
            pytest.approx(12),
            {25},
        )


def test_torque_limits_come_from_motors_or_flags(made):
    assert set(made(mjcf()).robot.max_torque) == {20}
    result = made(mjcf(motor=""), max_torque=["12", "*KNEE=18,5"], home=["*roll=0.05"])
    assert result.robot.max_torque.tolist() == [12, 12, 18.5] * 4
    assert result.robot.home_pose[::3].tolist() == [0.05] * 4
    assert not any("max_torque" in note for note in result.notes)
    assert any("--max-torque" in note for note in made(mjcf(motor="")).notes)


@pytest.mark.parametrize(
    ("shin", "feet"),
    [
        (ROD + BALL, ()),
        (ROD, ()),
        (f'<body name="LEG_end" pos="0 0 -.11">{BALL.replace(".22", ".11")}</body>', ()),
        ('<geom type="mesh" mesh="skin"/><site name="LEG_foot" pos="0 0 -.22"/>', ()),
        ('<site name="LEG_tip" pos="0 0 -.22"/>', [f"{leg}_tip" for leg in LEGS]),
        ("", [f"{shin}=0,0,-.22" for shin in SHINS]),
    ],
)
def test_the_foot_is_found_and_the_first_shape_stops_short_of_it(made, shin, feet):
    for body in made(mjcf(shin=shin), feet=feet).robot.bodies[3::3]:
        assert np.linalg.norm(body.foot.position) == pytest.approx(0.22, abs=1e-4)
        (radius, half), middle = body.shapes[0].size, np.linalg.norm(body.shapes[0].position)
        assert middle - half - radius < 0 < middle + half + radius < 0.22 - body.foot.radius


def test_a_tail_is_not_a_leg(made):
    tail = f'<body name="tail" pos="-.3 0 .05">{inertial(0.1)}<joint name="wag"/><geom size=".02"/></body>'
    robot = made(mjcf(trunk=tail)).robot
    assert (list(robot.feet), robot.joint_names[-1]) == (SHINS, "wag")


def test_overlapping_shapes_are_parted(made):
    result = made(mjcf(width=0.15))
    assert posed(compile_spec(build_spec(result.robot)), result.robot.home_pose).ncon == 0
    assert 0.08 < result.robot.bodies[0].shapes[0].size[1] < 0.11
    assert any("shrunk, on base." in note for note in result.notes)


@pytest.mark.parametrize(
    ("text", "hints", "cause"),
    [
        ("", {}, "no element found"),
        (mjcf()[:900], {}, "line"),
        ("<sdf/>", {}, "neither MJCF"),
        ('<robot><xacro:include filename="a"/></robot>', {}, "xacro"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><robot/>', {}, "entities"),
        ('<mujoco><include file="none.xml"/></mujoco>', {}, "none.xml"),
        ("<mujoco/>", {}, "no hinge"),
        (mjcf(shin=""), {}, "--foot LH_shin="),
        (mjcf(knee='type="slide"'), {}, "LH_knee is not a hinge"),
        (mjcf(more='<equality><joint joint1="LH_knee" joint2="RH_knee"/></equality>'), {}, "Closed chains"),
        (mjcf(), {"trunk": "bass"}, "Did you mean 'base'"),
        (mjcf(), {"feet": ["LH_shim"]}, "no leg has"),
        (mjcf(), {"home": ["*knee=1"]}, "turns from -2.7 to -0.5"),
        (mjcf(), {"max_speed": ["nan"]}, "expected JOINT=NUMBER"),
        (mjcf(), {"forward": "z"}, "different axes"),
        (mjcf(more=KEYFRAME), {"keyframe": "hom"}, "Did you mean 'home'"),
        (mjcf(), {"max_torque": ["0.5"]}, "does not stand in simulation"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_what_cannot_be_used_is_refused_with_the_cause(made, text, hints, cause):
    with pytest.raises(InputError, match=cause):
        made(text, **hints)


def test_menageries_a1_gives_our_a1(shared, a1):
    robot = convert(shared / "a1" / "menagerie" / "a1.xml", "a1").robot
    assert (robot.control, robot.contact, robot.standing_height) == (
        a1.control,
        a1.contact,
        a1.standing_height,
    )
    for found, ours in zip(robot.bodies, a1.bodies, strict=True):
        assert (found.name, found.mass, found.position, found.foot) == (
            ours.name,
            ours.mass,
            ours.position,
            ours.foot,
        )
        assert found.inertia == pytest.approx(ours.inertia, abs=1e-7)
        assert (found.shapes[0].size, len(found.shapes)) == (ours.shapes[0].size, len(ours.shapes))
    for found, ours in zip(robot.joints, a1.joints, strict=True):
        assert found.model_dump(exclude={"rest", "highest"}) == ours.model_dump(exclude={"rest", "highest"})


@pytest.mark.parametrize(
    "urdf",
    ["a1/a1", "aliengo/aliengo", "mini_cheetah/mini_cheetah", "laikago/laikago", "laikago/laikago_toes_zup"],
)
def test_pybullets_robots_work_as_they_come(urdf):
    path = Path(pytest.importorskip("pybullet_data").getDataPath()) / f"{urdf}.urdf"
    robot = convert(path, "dog").robot
    masses = re.findall(r'<mass value="(.*?)"', re.sub(r"(?s)<!--.*?-->", "", path.read_text()))
    assert robot.mass == pytest.approx(sum(map(float, masses)), rel=1e-4)
    feet = Kinematics(robot).positions(robot.home_pose)  # each lists front right, front left, then the hind legs
    assert np.sign(feet).tolist() == [[1, -1, -1], [1, 1, -1], [-1, -1, -1], [-1, 1, -1]]
    assert find_symmetry(robot).feet.tolist() == [1, 0, 3, 2]


def test_a_urdf_finds_its_package_meshes_or_does_without(tmp_path):
    folder = Path(pytest.importorskip("pybullet_data").getDataPath()) / "mini_cheetah"
    text = (folder / "mini_cheetah.urdf").read_text().replace('"meshes/', '"package://cheetah/meshes/')
    path = tmp_path / "urdf" / "robot.urdf"
    path.parent.mkdir()
    path.write_text(text)
    assert any("mini_body.obj" in note for note in convert(path, "dog").notes)
    (tmp_path / "meshes").symlink_to(folder / "meshes")
    assert not any("mini_body.obj" in note for note in convert(path, "dog").notes)


def test_the_command_writes_what_was_checked_and_overwrites_nothing(tmp_path):
    model, out = tmp_path / "mon modèle.xml", tmp_path / "mes robots" / "médor"
    model.write_text(mjcf().replace("LH_shin", "no").replace("RH_knee", "a, b: #1").replace("LF_hip", "1e3"))
    arguments = ["new-robot", str(model), "--out", str(out)]
    assert "It stands" in CliRunner().invoke(app, arguments, catch_exceptions=False).output
    assert load_robot(out) == convert(model, "médor").robot
    (out / "robot.yaml").write_text("mine")
    assert "exists already" in str(CliRunner().invoke(app, arguments).exception)
    assert (out / "robot.yaml").read_text() == "mine"
    CliRunner().invoke(app, [*arguments, "--force"], catch_exceptions=False)
    assert load_robot(out).name == "médor"


def test_a_full_disk_leaves_the_old_file(tmp_path):
    resource, out = pytest.importorskip("resource"), tmp_path / "dog"
    (tmp_path / "dog.xml").write_text(mjcf())
    out.mkdir()
    (out / "robot.yaml").write_text("mine")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
    try:
        result = CliRunner().invoke(app, ["new-robot", str(tmp_path / "dog.xml"), "--out", str(out), "--force"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert f"Cannot write {out / 'robot.yaml'}" in str(result.exception)
    assert [file.read_text() for file in out.iterdir()] == ["mine"]


@pytest.mark.parametrize("leg", ["0 1.5 -2.7", "0 1.3 -2.4", "0 2.2 -0.5"], ids=["on its belly", "crouched", "falling"])
def test_a_home_keyframe_that_is_no_pose_to_walk_in_is_replaced_unless_it_is_asked_for(made, leg):
    pose = f"{leg} " * 4
    text = mjcf(more=f'<keyframe><key name="home" qpos="0 0 .4 1 0 0 0 {pose}"/></keyframe>')
    result = made(text)
    assert result.robot == made(mjcf()).robot
    assert any("`home` is not a pose to stand in" in note for note in result.notes)
    with suppress(InputError):
        assert made(text, keyframe="home").robot.home_pose.tolist() == [*map(float, leg.split())] * 4
