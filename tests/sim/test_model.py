"""Our A1 is Menagerie's."""

import re

import mujoco
import numpy as np
import pytest

from tldr_robot.errors import InputError
from tldr_robot.sim.model import build_spec, compile_spec
from tldr_robot.sim.training import training_model

TETRAHEDRON = "v 0 0 0\nv .01 0 0\nv 0 .01 0\nv 0 0 .01\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


@pytest.fixture(scope="module")
def ours(a1):
    return compile_spec(build_spec(a1))


@pytest.fixture(scope="module")
def theirs(shared, a1):
    """Menagerie's file without its looks, on a floor, with our gains."""
    text = (shared / "a1/menagerie/a1.xml").read_text()
    text = re.sub(r'<asset>.*</asset>|<geom class="visual".*?/>|material="dark"', "", text, flags=re.S)
    model = mujoco.MjModel.from_xml_string(text.replace("<worldbody>", '<worldbody><geom type="plane" size="0 0 1"/>'))
    model.actuator_gainprm[:, 0], model.actuator_biasprm[:, 1] = a1.control.kp, -a1.control.kp
    model.dof_damping[6:] = a1.control.kd
    return model


@pytest.fixture
def checkout(shared, tmp_path):
    """A Menagerie checkout with stand-ins for the mesh and texture files."""
    import imageio.v3 as imageio

    assets = tmp_path / "unitree_a1/assets"
    assets.mkdir(parents=True)
    (assets.parent / "a1.xml").write_bytes((shared / "a1/menagerie/a1.xml").read_bytes())
    for name in ("calf", "hip", "thigh", "thigh_mirror", "trunk"):
        (assets / f"{name}.obj").write_text(TETRAHEDRON)
    imageio.imwrite(assets / "trunk_A1.png", np.zeros((4, 4, 3), np.uint8))
    return tmp_path


def inertia_tensors(model):
    axes = np.zeros((model.nbody, 9))
    for body in range(model.nbody):
        mujoco.mju_quat2Mat(axes[body], model.body_iquat[body])
    axes = axes.reshape(-1, 3, 3)
    return axes * model.body_inertia[:, None] @ axes.transpose(0, 2, 1)


def trot(model):
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    path = []
    for step in range(1000):
        phase = 0.025 * step + np.repeat([0, np.pi, np.pi, 0], 3) + np.tile([0, 0, np.pi / 2], 4)
        data.ctrl = model.key_ctrl[0] + np.tile([0.05, 0.25, 0.35], 4) * np.sin(phase)
        mujoco.mj_step(model, data)
        path.append(data.qpos.copy())
    return np.array(path)


@pytest.mark.parametrize(
    "field",
    [
        "body_mass",
        "body_ipos",
        "jnt_range",
        "jnt_axis",
        "dof_armature",
        "dof_frictionloss",
        "actuator_forcerange",
        "actuator_ctrlrange",
        "key_qpos",
        "geom_friction",
        "geom_solimp",
        "geom_condim",
    ],
)
def test_figures_agree(ours, theirs, field):
    np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), atol=1e-6)


def test_inertias_agree(ours, theirs):
    np.testing.assert_allclose(inertia_tensors(ours), inertia_tensors(theirs), atol=2e-8)


def test_a_driven_trajectory_agrees(ours, theirs):
    expected = trot(theirs)
    assert np.hypot(*expected[-1, :2]) > 0.1
    np.testing.assert_allclose(trot(ours), expected, atol=1e-3)


def test_a_checkout_gives_the_same_robot_with_meshes(a1, ours, checkout):
    model = compile_spec(build_spec(a1, str(checkout)))
    assert (model.nmesh, ours.nmesh) == (5, 0)
    np.testing.assert_allclose(trot(model), trot(ours), atol=1e-3)
    assert training_model(a1, str(checkout), cheap=True, roughness=0.02).nmesh == 5


def test_the_package_is_asked_for_the_model(a1, checkout, monkeypatch):
    pytest.importorskip("mujoco_menagerie")
    monkeypatch.setenv("MENAGERIE_ROOT", str(checkout))  # so that it downloads nothing
    assert compile_spec(build_spec(a1, "menagerie")).nmesh == 5


def test_a_missing_checkout_is_named(a1, tmp_path):
    with pytest.raises(InputError, match=r"There is no .*a1\.xml"):
        build_spec(a1, str(tmp_path))
