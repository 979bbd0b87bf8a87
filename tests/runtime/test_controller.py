import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.bundles import STEPS_PER_METRE, exact_reading, make_bundle
from tldr_robot import Controller, InputError
from tldr_robot.errors import RunError

STANDING = {
    "orientation": [1, 0, 0, 0],
    "angular_velocity": [0, 0, 0],
    "joint_position": np.zeros(12),
    "joint_velocity": np.zeros(12),
    "goal": (3, 2),
}


def test_memory_is_carried_between_steps_until_reset(tmp_path):
    controller = Controller.load(make_bundle(tmp_path, target=0, gains={"memory": 1}))
    assert [controller.step(**STANDING)[0] for _ in range(3)] == [0, 1, 2]
    controller.reset()
    assert controller.step(**STANDING)[0] == 0


def test_a_further_input_takes_its_default_from_the_manifest(tmp_path):
    bundle = make_bundle(tmp_path, target=0, gains={"max_speed": 1}, defaults={"max_speed": [0.75]})
    controller = Controller.load(bundle)
    assert controller.step(**STANDING)[0] == 0.75
    assert controller.step(**STANDING, max_speed=0.5)[0] == 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"goal": (1, 2, 3)}, "goal must be 2 numbers"),
        ({"goal": "ahead"}, "goal must be 2 numbers"),
        ({"goal": (np.nan, 0)}, "goal must be finite"),
        ({"goal": None}, "also needs goal"),
        ({"joint_position": np.degrees([0, 0.9, -1.8] * 4)}, r"joint_position\[2\] is -103.*degrees"),
        ({"joint_velocity": [0] * 11 + [-400]}, r"joint_velocity\[11\] is -400.*degrees"),
        ({"angular_velocity": (0, 0, 90)}, r"angular_velocity\[2\] is 90.*degrees"),
        ({"joint_position": [np.nan] * 12}, "joint_position must be finite"),
        ({"joint_position": np.zeros((3, 4))}, r"joint_position must be 12 numbers in one row.*\(3, 4\)"),
        ({"joint_velocity": np.zeros((4, 3))}, "joint_velocity must be 12 numbers in one row"),
        ({"orientation": np.eye(2)}, "orientation must be 4 numbers in one row"),
        ({"orientation": np.zeros(4)}, "orientation must be a quaternion"),
        ({"gaol": (1, 2)}, "Did you mean 'goal'"),
    ],
)
def test_a_bad_input_is_named_and_leaves_the_memory_alone(tmp_path, change, message):
    controller = Controller.load(make_bundle(tmp_path, target=0, gains={"memory": 1}))
    with pytest.raises(InputError, match=message):
        controller.step(**STANDING | change)
    assert controller.step(**STANDING)[0] == 0


def test_rows_columns_and_extreme_true_readings_are_taken(tmp_path, a1):
    controller = Controller.load(make_bundle(tmp_path, target=0, gains={"joint_position": 1}))
    extreme = {"joint_velocity": 3 * a1.max_joint_speed, "angular_velocity": (35, -35, 0)}
    for pose in (a1.joint_range[0] - 1, a1.joint_range[1] + 1):
        flat, row, column = (
            controller.step(**STANDING | extreme | {"joint_position": pose.reshape(shape)})
            for shape in (12, (1, 12), (12, 1))
        )
        assert flat.any() and (flat == row).all() and (flat == column).all()


def test_a_target_that_is_not_finite_never_comes_out(tmp_path):
    with pytest.raises(RunError, match="not finite"):
        Controller.load(make_bundle(tmp_path, target=np.nan)).step(**STANDING)


@pytest.mark.parametrize("goal", [(0, 0), (0.6, -0.8), (-30, 40)])
def test_steps_to_go_is_the_distance_between_embeddings(tmp_path, goal):
    controller = Controller.load(make_bundle(tmp_path))
    assert controller.steps_to_go(goal) == pytest.approx(STEPS_PER_METRE * np.hypot(*goal), rel=1e-5)


def run_without_heavy_packages(code):
    block = "import sys; sys.modules.update(dict.fromkeys(['torch', 'mujoco', 'matplotlib', 'gymnasium']))\n"
    return subprocess.run([sys.executable, "-c", block + code], capture_output=True, text=True, check=True).stdout


def test_navigation_needs_no_torch_and_no_simulator(tmp_path):
    code = f"""
from tldr_robot import Controller
from tldr_robot.runtime.navigator import Navigator
print(Navigator(Controller.load({str(make_bundle(tmp_path))!r}), [(3, 4)]).distance)"""
    assert float(run_without_heavy_packages(code)) == 5


def test_the_drive_script_gives_the_controllers_targets_without_this_package(tmp_path):
    bundle = make_bundle(tmp_path, gains={"memory": 0.1, "goal": 0.02, "max_speed": 0.3, "joint_position": 0.01})
    script = Path(__file__).parents[2] / "export" / "drive.py"
    code = f"""
import runpy
sys.modules["tldr_robot"], sys.argv[1:] = None, [{str(bundle)!r}]
runpy.run_path({str(script)!r}, run_name="__main__")"""
    printed = np.loadtxt(run_without_heavy_packages(code).splitlines())
    controller = Controller.load(bundle)
    pose = controller.bundle.manifest.default_pose
    assert len(printed) == 10
    for row in printed:
        pose = controller.step(**STANDING | {"joint_position": pose})
        np.testing.assert_allclose(row, pose, atol=1e-3)


def test_a_reading_feeds_the_ports_that_the_manifest_names_and_no_others(tmp_path, a1):
    bundle = make_bundle(tmp_path, target=0, gains={"joint_position": np.eye(12), "max_speed": 1})
    target = Controller.load(bundle).respond(exact_reading(a1), goal=(0, 0), goal_heading=(1, 0))
    np.testing.assert_allclose(target, a1.home_pose + 1, atol=1e-6)
