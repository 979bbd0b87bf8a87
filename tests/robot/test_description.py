import numpy as np
import pytest
import yaml

from tldr_robot.errors import InputError
from tldr_robot.robot.description import load_robot
from tldr_robot.robot.symmetry import find_symmetry


def edited(robot, folder, change):
    data = robot.model_dump(mode="json")
    change(data)
    (folder / "robot.yaml").write_text(yaml.safe_dump(data))
    return load_robot(folder)


def test_the_a1_has_the_wires_joint_order_and_gains_that_the_wire_can_carry(a1):
    parts = ("hip", "thigh", "calf")
    assert a1.joint_names == [f"{leg}_{part}_joint" for leg in ("FR", "FL", "RR", "RL") for part in parts]
    assert a1.mass == pytest.approx(12.453)
    assert (a1.control.kp * 32).is_integer() and (a1.control.kd * 16).is_integer()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["bodies"][1]["joint"].update(home=2), "home and rest inside"),
        (lambda d: d["bodies"][2].update(parent="nothing"), "must follow its parent"),
        (lambda d: d["bodies"][4]["joint"].update(name="FR_hip_joint"), "used twice"),
        (lambda d: d["bodies"][3].update(mas=1), "bodies.3.mas.*Did you mean 'mass'"),
        (lambda d: d["control"].update(kp=float("nan")), "control.kp"),
        (lambda d: d.update(format=99), "Upgrade"),
    ],
)
def test_mistakes_are_named(a1, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        edited(a1, tmp_path, change)


def test_left_legs_mirror_right_legs(a1):
    symmetry = find_symmetry(a1)
    assert symmetry.joints.tolist() == [3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8]
    assert symmetry.feet.tolist() == [1, 0, 3, 2]
    np.testing.assert_array_equal(symmetry.joint_sign, np.tile([-1, 1, 1], 4))


def test_a_lopsided_robot_has_no_mirror(a1, tmp_path):
    assert find_symmetry(edited(a1, tmp_path, lambda d: d["bodies"][1].update(position=[0.1, -0.047, 0]))) is None
