"""The faults that published models have: missing masses, placeholders, wrong units, wheels and arms."""

import re
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.importing import models
from tests.importing.urdfs import (
    LIMITS,
    inertial,
    limb,
    link,
    matrix,
    motor,
    shape,
    totals_of_robot,
    totals_of_urdf,
    urdf,
)
from tldr_robot.errors import InputError
from tldr_robot.importing.convert import Hints, convert
from tldr_robot.importing.source import possible_inertia

LID = shape('box size="0.3 0.12 0.1"')
DOUBT = " very |placeholder|millimetres|degrees|two heights"


@pytest.fixture
def made(tmp_path):
    def made(text, name="robot.urdf", **hints):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return convert(tmp_path / name, "dog", Hints(**hints))

    return made


def assert_weighs_as(robot, text, tolerance=1e-5):
    for ours, theirs in zip(totals_of_robot(robot), totals_of_urdf(text), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=tolerance)


def test_mass_centre_and_inertia_are_the_files_and_a_bare_shape_weighs_nothing(made):
    battery = inertial(1.5, 0.004, 0.006, 0.007, 1e-3, -5e-4, 2e-4, at="0.02 0.01 0", rpy="0.3 -0.5 1")
    text = urdf(
        link("lid", "body", LID, "0 0 0.1")
        + link("battery", "lid", battery, "-0.05 0 0.02", rpy="0.2 0.4 0.1")
        + link("dummy", "body", inertial(0, 0, 0, 0) + LID, "0 0 0.2")
    )
    result = made(text)
    assert result.robot.mass == pytest.approx(11.5)
    assert_weighs_as(result.robot, text)
    assert any("no mass: " in note and "lid" in note for note in result.notes)
    assert not [note for note in result.notes if re.search(DOUBT, note)]


def test_the_vendors_go1_weighs_what_its_file_says(shared):
    file = shared / "go1" / "model" / "go1.urdf"
    assert_weighs_as(convert(file, "go1").robot, file.read_text(), 1e-4)


@given(st.tuples(*[st.sampled_from([0, 1e-3, -1e-3, 1]) | st.floats(-2, 2)] * 6))
def test_any_tensor_is_mended_to_a_possible_one(entries):
    least, middle, most = np.linalg.eigvalsh(possible_inertia(matrix(*entries)))
    assert least > 0 and most < least + middle


@pytest.mark.parametrize("inertia", [[2e-3] * 6, [2e-3, 0, 0], [1e-3, 1e-3, 5e-3], [-1e-3, 1e-3, 1e-3]])
def test_an_impossible_inertia_is_mended_and_named(made, inertia):
    result = made(urdf(link("flap", "body", inertial(0.2, *inertia))))
    assert result.robot.mass == pytest.approx(10.2) and any("given for flap" in note for note in result.notes)
    numbers = " ".join(map(str, inertia))
    stated = f'<inertial mass=".2" pos="0 0 0" {"full" if inertia[3:] else "diag"}inertia="{numbers}"/>'
    result = made(models.mjcf(trunk=f'<body name="flap">{stated}</body>'), "robot.xml")
    assert result.robot.mass == pytest.approx(12.2) and any("given for flap" in note for note in result.notes)


@pytest.mark.parametrize(("weak", "count", "flags"), [("1", -1, 1), ("0.5", 6, 6)])
def test_weak_motors_are_named_with_a_flag_that_works(made, weak, count, flags):
    text = urdf().replace('effort="25"', f'effort="{weak}"', count)
    with pytest.raises(InputError, match=f'effort="{weak}", on .* is too weak for 10 kg') as failure:
        made(text)
    words = shlex.split(re.search("It stands with: (.*)", str(failure.value))[1])
    assert words[::2] == ["--max-torque"] * flags and made(text, max_torque=words[1::2]).robot.max_torque.min() > 20


def test_motors_are_not_blamed_for_a_bad_pose(made):
    with pytest.raises(InputError, match="--home") as failure:
        made(urdf(), home=["*_b_joint=-1.2"])
    assert "weak" not in str(failure.value)


@pytest.mark.parametrize(
    ("right", "wrong", "doubt"),
    [
        (LIMITS, 'effort="100" velocity="18"', "torque limit of every joint, 100 N·m, is very high"),
        (LIMITS, 'effort="25" velocity="1e3"', "speed limit of every joint, 1000 rad/s, is very high"),
        (LIMITS, 'effort="25" velocity="1"', "speed limit of every joint, 1 rad/s, is very low"),
        (f'upper="0.7" {LIMITS}', 'upper="0.7" effort="4" velocity="18"', "limit of fl_a_joint, .* 4 N·m, is very low"),
        ('"0.0005"', '"1"', "inertia of fl_a, fr_a, hl_a, hr_a, 1 kg·m², is too large"),
        ('ixx="0.015" iyy="0.05" izz="0.06"', 'ixx="15e3" iyy="5e4" izz="6e4"', "inertia of body, .* too large"),
        ('ixx="0.015" iyy="0.05" izz="0.06"', 'ixx="1e-6" iyy="1e-6" izz="1e-6"', "inertia of body, .* very small"),
        ("0.34 0.14 0.09", "340 140 90", "Shapes of body reach 170 m.* millimetres"),
        ('xyz="0 0 -0.21"', 'xyz="0 0 -210"', "fl_c is 210 m from its parent.* millimetres"),
        ('0 0 0" rpy="0 0 0"/><mass value="4"', '0 0 20"/><mass value="4"', "centre of mass of body is 20 m"),
        ('lower="-0.7" upper="0.7"', 'lower="-40" upper="40"', "range of fl_a_joint, .* degrees"),
        ('value="4"', 'value="4000"', "4006 kg is very heavy"),
        ('value="4"', 'value="4,0"', 'value="4,0" in the <mass> of body is not a number'),
        ('value="4"', 'value="-4"', "mass of body is negative"),
    ],
    ids=lambda value: value[:20],
)
def test_an_implausible_figure_is_named_whether_or_not_the_robot_stands(made, right, wrong, doubt):
    try:
        said = "\n".join(made(urdf().replace(right, wrong)).notes)
    except InputError as error:
        said = str(error)
    assert re.search(doubt, said), said


def test_a_mesh_in_millimetres_or_in_ascii_gives_way_to_a_plain_shape(made, tmp_path):
    corners = "".join(f"v {x} {y} {z}\n" for x, y, z in [(0, 0, 0), (200, 0, 0), (0, 90, 0), (0, 0, 60)])
    (tmp_path / "lid.obj").write_text(corners + "f 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n")
    (tmp_path / "lid.stl").write_text("solid lid\n" + "facet normal 0 0 1\nendfacet\n" * 9)
    for mesh, note in [("lid.obj", "millimetres"), ("lid.stl", "cannot be read: lid.stl")]:
        result = made(urdf(link("lid", "body", shape(f'mesh filename="{mesh}"'))))
        assert note in " ".join(result.notes) and [s.size for s in result.robot.bodies[0].shapes] == [
            (0.17, 0.07, 0.045)
        ]


@pytest.mark.parametrize(
    "geometry", ['cylinder radius="0.05" length="0.03"', 'sphere radius="0.05"', 'mesh filename="absent.dae"']
)
@pytest.mark.parametrize("joint", [{"kind": "continuous", "more": '<axis xyz="0 1 0"/>'}, motor("0 1 0", -1e6, 1e6)])
def test_wheels_are_refused_as_wheels_whatever_they_are_called(made, geometry, joint):
    wheel = {"contents": inertial(0.3, 2e-4, 4e-4, 2e-4) + shape(geometry, rpy="1.5708 0 0"), **joint}
    with pytest.raises(InputError, match="Wheels are not supported, and the robot stands on fl_end, fr_end"):
        made(urdf(end=wheel))


def test_a_shape_that_is_there_is_not_called_missing(made):
    pad = {"contents": inertial(0.1, 1e-4, 1e-4, 1e-4) + shape('box size=".05 .04 .02"'), **motor("0 1 0", -1, 1)}
    with pytest.raises(InputError, match="fl_end, whose shape is centred on its joint"):
        made(urdf(end=pad))


def test_arms_are_not_taken_for_legs(made):
    upper = {"p": "0 0.2 0.45", "q": "0 -0.2 0.45"}
    with pytest.raises(InputError, match=r"(?s)two legs, which end in r_c and s_c.*4 limbs at two heights.*--foot"):
        made(urdf(limbs=upper | {"r": "0.03 0.11 -0.1", "s": "0.03 -0.11 -0.1"}))
    waist = link("waist", "body", inertial(0.3, 1e-3, 1e-3, 1e-3), "0 0 0.1", **motor("0 0 1", -1, 1))
    for arms in (
        "".join(limb(*arm) for arm in upper.items()),
        waist + "".join(limb(*a, parent="waist") for a in upper.items()),
    ):
        assert list(made(urdf(arms), home=["[pq]_b*=0.4"]).robot.feet) == ["fl_c", "fr_c", "hl_c", "hr_c"]


def test_a_huge_model_is_refused_at_a_stated_limit(made, monkeypatch):
    def chain(count, **joint):
        return "".join(link(f"n{i}", f"n{i - 1}" if i else "body", inertial(1, 1, 1, 1), **joint) for i in range(count))

    with pytest.raises(InputError, match="limit of 199 joints"):
        made(urdf(chain(200, **motor("0 1 0", -1, 1))))
    monkeypatch.delattr("mujoco.MjSpec")  # The links are counted before MuJoCo sees them.
    with pytest.raises(InputError, match="2,017 links, and the limit is 1,000"):
        made(urdf(chain(2000)))
    with pytest.raises(InputError, match="the limit is 1,000"):
        made(models.mjcf(trunk="<body/>" * 1000), "robot.xml")


@pytest.mark.parametrize("chassis", ["", shape('mesh filename="gone.dae"')], ids=["no shape", "an unreadable mesh"])
@pytest.mark.parametrize("load", [shape('cylinder radius=".03" length=".04"'), shape('box size=".4 .3 .1"')])
def test_what_a_trunk_carries_is_not_taken_for_the_trunk(made, chassis, load):
    text = urdf(link("load", "body", load, "0.05 0 0.16")).replace(shape('box size="0.34 0.14 0.09"'), chassis)
    result = made(text)
    first, carried = result.robot.bodies[0].shapes
    assert (first.type, first.size[0], first.position, carried.position) == ("box", 0.2, (0, 0, 0), (0.05, 0, 0.16))
    assert 0.08 < first.size[1] < 0.11  # The thighs are at the hips, so it is narrowed to clear them.
    assert any("spans its hips" in note for note in result.notes)


def test_a_thighs_motor_is_not_taken_for_the_thigh(made):
    text = urdf().replace(shape('box size="0.02 0.02 0.16"', "0 0 -0.1"), shape('sphere radius="0.025"'))
    for thigh in made(text).robot.bodies[2::3]:
        assert (thigh.shapes[0].type, thigh.shapes[0].size[1]) == ("capsule", 0.105)
