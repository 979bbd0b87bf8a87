"""A Python program that follows the manual keeps working."""

import threading

import gymnasium
import numpy as np
import pytest

import tldr_robot
import tldr_robot.envs
from tests.released import stored
from tests.released.stored import RELEASE
from tldr_robot.runtime.watch import Inbox
from tldr_robot.training.stored.metrics import read_metrics


def test_names_and_errors():
    names = "pretrain export evaluate explore run Controller PoseSource Pose InputError RunError"
    assert all(callable(getattr(tldr_robot, name)) for name in names.split())
    assert issubclass(tldr_robot.InputError, ValueError) and issubclass(tldr_robot.RunError, RuntimeError)
    x, y, heading = pose = tldr_robot.Pose(1, 2, np.pi / 2)
    assert (x, y, heading) == (pose.x, pose.y, pose.heading)
    assert pose.toward(1, 5) == pytest.approx([3, 0])


@pytest.mark.parametrize(("request_", "safety_stop"), [("stop", False), ("damp", True)])
def test_an_inbox_takes_a_goal_and_a_stop_from_another_thread(request_, safety_stop):
    inbox, readings = Inbox(), []

    class Truthful(tldr_robot.PoseSource):
        def update(self, reading):
            readings.append(reading)
            x, y, _ = reading.truth.position
            if len(readings) == 5:
                ask(inbox.go_to, -3, 0)
            if x < -0.2 or abs(y) > 0.5 or len(readings) == 500:
                ask(getattr(inbox, request_))
            w, _, _, z = reading.truth.orientation
            return x, y, 2 * np.arctan2(z, w)

    def ask(method, *arguments):
        thread = threading.Thread(target=method, args=arguments)
        thread.start()
        thread.join()

    result = tldr_robot.run(RELEASE / "walker", [(9, 0)], inbox=inbox, pose_source=Truthful(), quiet=True)
    assert result["true_position"][0] < 0 and result["stop"] and result["safety_stop"] == safety_stop


def test_a_loop_of_your_own():
    controller = tldr_robot.Controller.load(RELEASE / "walker")
    manifest = controller.bundle.manifest
    assert manifest.control_hz == 50 and len(manifest.joint_names) == len(manifest.kp) == len(manifest.kd) == 12
    sensed = {"orientation": (1, 0, 0, 0), "angular_velocity": (0, 0, 0), "joint_velocity": np.zeros(12)}
    sensed |= {"joint_position": manifest.default_pose, "goal": (3, 2)}
    first, second = controller.step(**sensed), controller.step(**sensed, max_speed=0.5)
    controller.reset()
    assert first.shape == (12,) and (controller.step(**sensed) == first).all() and (second != first).any()
    assert controller.steps_to_go((3, 2)) > controller.steps_to_go((1, 0)) > 0


def test_gymnasium_ids():
    env = gymnasium.make("tldr_robot/Point-v0")
    seen, _ = env.reset(seed=0, options={"goal": (4, 16)})
    assert {"observation", "achieved_goal"} <= set(seen) and seen["desired_goal"].tolist() == [4, 16]
    _, reward, terminated, truncated, info = env.step(np.zeros(env.action_space.shape))
    assert (reward, terminated, truncated, info["is_success"], info["fell"]) == (-1, False, False, False, False)


def test_an_installed_method_written_like_the_released_rnd_trains_from_a_released_config(tmp_path, monkeypatch):
    package = tmp_path / "my_method-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: my-method\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[tldr_robot.methods]\nmine = my_method:METHOD\n")
    monkeypatch.syspath_prepend(RELEASE)
    monkeypatch.syspath_prepend(tmp_path)
    config = RELEASE / "run/config.yaml"
    run = tldr_robot.pretrain("a1", out=tmp_path / "run", method="mine", config=config, quiet=True)
    assert 0 < read_metrics(run)[-1]["bonus/loss"] < np.inf
    given = stored.settings(RELEASE / "run")
    weights, kept = given.pop("safety"), stored.settings(run)
    assert (given | {"method": "mine"}).items() <= kept.items() and weights.items() <= kept["safety"].items()
