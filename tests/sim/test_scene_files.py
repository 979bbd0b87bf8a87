"""Scenes with meshes, and with files that are missing."""

import numpy as np
import pytest

from tldr_robot import InputError, explore
from tldr_robot.robot.solids import Solid
from tldr_robot.sim.scene import read_mjcf

WALLS = [((1, 0.05, 0.3), (0, side, 0.3)) for side in (-1, 1)] + [((0.05, 1, 0.3), (side, 0, 0.3)) for side in (-1, 1)]


def mesh_scene(folder, vertices, faces):
    vertex, face = (" ".join(map(str, np.ravel(numbers))) for numbers in (vertices, faces))
    mesh = f'<mesh name="it" vertex="{vertex}" face="{face}"'
    geoms = '<geom type="plane" size="0 0 1"/><geom type="mesh" mesh="it"/>'
    file = folder / "scene.xml"
    file.write_text(f'<mujoco><asset>{mesh} inertia="shell"/></asset><worldbody>{geoms}</worldbody></mujoco>')
    return file


def boxes(*sizes_and_centres):
    parts = [Solid("box", *pair).triangles for pair in sizes_and_centres]
    return np.vstack([v for v, _ in parts]), np.vstack([f + 8 * i for i, (_, f) in enumerate(parts)])


def sheet(profile, width):
    """A profile of (x, z), drawn out along y."""
    vertices = [(x, y, z) for x, z in profile for y in (0, width)]
    return vertices, [
        face for i in range(0, len(vertices) - 2, 2) for face in ((i, i + 2, i + 1), (i + 1, i + 2, i + 3))
    ]


def test_a_room_that_is_one_mesh_of_separate_walls_is_explored_from_inside(tmp_path):
    file = mesh_scene(tmp_path, *boxes(*WALLS))
    np.testing.assert_allclose(read_mjcf(file).ground(np.array([(0, 0), (1, 0), (0, -1)])), [0, 0.6, 0.6], atol=1e-5)
    result = explore(file, out=tmp_path / "place")
    assert 2 < result["area"] < 4 and result["falls"] == 0


@pytest.mark.parametrize(
    "mesh",
    [
        sheet([(-1, 1), (-1, 0), (1, 0), (1, 1)], 2),  # A floor and two walls, with no thickness.
        sheet([(0, 0), (0, 0.1), (0.3, 0.1), (0.3, 0.2), (0.6, 0.2), (0.6, 0.3), (0.9, 0.3), (0.9, 0)], 1),  # Stairs.
    ],
)
def test_a_mesh_whose_hull_would_be_false_ground_is_refused(tmp_path, mesh):
    with pytest.raises(InputError, match="the mesh it is not convex"):
        read_mjcf(mesh_scene(tmp_path, *mesh))


def test_a_stool_is_as_solid_as_its_hull(tmp_path):
    scene = read_mjcf(mesh_scene(tmp_path, *sheet([(0, 0), (0, 0.5), (0.4, 0.5), (0.4, 0)], 0.4)))
    assert scene.inside(np.array([(0.2, 0.2, 0.2)])).all() and "convex hull" in scene.notes[0]


def test_a_missing_file_matters_only_if_a_solid_needs_it(tmp_path):
    text = """<mujoco><asset><mesh file="gone/arm.stl"/><mesh name="poster" file="poster.obj"/>
      <texture name="wood" type="2d" file="wood.png"/><material name="wood" texture="wood"/></asset>
    <worldbody><geom type="box" size=".2 .2 .2" material="wood"/><geom type="mesh" mesh="poster" {}/>
      <body><joint name="j"/><geom size=".1"/><body><geom name="g" type="mesh" mesh="arm"/></body></body></worldbody>
    <actuator><motor joint="j"/></actuator><sensor><framepos objtype="geom" objname="g"/></sensor></mujoco>"""
    (file := tmp_path / "scene.xml").write_text(text.format('contype="0" conaffinity="0"'))
    assert [solid.kind for solid in read_mjcf(file).solids] == ["box"]
    file.write_text(text.format(""))
    with pytest.raises(InputError, match=r"poster\.obj"):
        read_mjcf(file)
