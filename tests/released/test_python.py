"""A Python program written against the release keeps working. Additions pass these tests, and removals fail them."""

import runpy
import threading

import gymnasium
import numpy as np
import pytest

import tldr_robot
from tests.released import surface
from tests.released.surface import RELEASE, lost
from tldr_robot.runtime.watch import Inbox

RELEASED = surface.recorded()


def breaks(released, today):
    """The ways in which a call that suited the parameters `released` would not suit those of `today`."""
    found, by_name = [], {p["name"]: p for p in today}
    for index, old in enumerate(released):
        new = by_name.pop(old["name"], None)
        if new is None:
            found.append(f"{old['name']} is gone")
        elif new["kind"] != old["kind"] and (old["kind"], new["kind"]) != ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"):
            found.append(f"{old['name']} is passed differently")
        elif old["kind"].startswith("POSITIONAL") and today.index(new) != index:
            found.append(f"{old['name']} has moved")
        elif old["default"] not in (None, new["default"]):
            found.append(f"{old['name']} has another default")
    required = [p for p in by_name.values() if p["default"] is None and not p["kind"].startswith("VAR")]
    return found + [f"{p['name']} is new and required" for p in required]


def test_the_comparisons_allow_additions_and_refuse_removals():
    a, b, c = ({"name": name, "kind": "POSITIONAL_OR_KEYWORD", "default": "1"} for name in "abc")
    assert not breaks([a, b], [a, b, c])
    for changed in ([a], [b, a], [a, b | {"default": "2"}], [a, b | {"kind": "KEYWORD_ONLY"}]):
        assert breaks([a, b], changed)
    assert breaks([a], [a, c | {"default": None}])
    released = surface.keys({"rows": [{"miss": 0.1}], "stop": None})
    assert not lost(released, surface.keys({"rows": [{"miss": 1, "bumps": 0}], "stop": "tilt"}))
    assert lost(released, surface.keys({"rows": [{"miss": "0.1"}], "stop": None}))
    assert lost(released, surface.keys({"rows": [{"miss": 0.1}]}))


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_arguments_and_defaults(name):
    assert not breaks(RELEASED["signatures"][name], surface.signature(name))


def test_names_and_errors():
    assert set(RELEASED["names"]) <= set(tldr_robot.__all__)
    assert all(callable(getattr(tldr_robot, name)) for name in RELEASED["names"])
    assert issubclass(tldr_robot.InputError, ValueError) and issubclass(tldr_robot.RunError, RuntimeError)
    x, y, heading = pose = tldr_robot.Pose(1, 2, np.pi / 2)
    assert (x, y, heading) == (pose.x, pose.y, pose.heading)
    assert pose.toward(1, 5) == pytest.approx([3, 0])


def test_the_reading_that_a_pose_source_is_given():
    assert not lost(RELEASED["reading"], surface.reading(RELEASE / "walker"))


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
    assert not lost(RELEASED["environments"], surface.environments())
    env = gymnasium.make("tldr_robot/Point-v0")
    seen, _ = env.reset(seed=0, options={"goal": (4, 16)})
    assert {"observation", "achieved_goal"} <= set(seen) and seen["desired_goal"].tolist() == [4, 16]
    _, reward, terminated, truncated, info = env.step(np.zeros(env.action_space.shape))
    assert (reward, terminated, truncated, info["is_success"], info["fell"]) == (-1, False, False, False, False)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_settings_page_names_every_released_key(capsys):
    runpy.run_module("tldr_robot.config.reference", run_name="__main__")
    page = capsys.readouterr().out
    assert [key for key in surface.settings(RELEASE / "run") if f"`{key.rpartition('.')[2]}`" not in page] == []


def test_an_installed_method_written_like_the_released_rnd_trains_from_a_released_config(tmp_path, monkeypatch):
    package = tmp_path / "my_method-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: my-method\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[tldr_robot.methods]\nmine = my_method:METHOD\n")
    monkeypatch.syspath_prepend(RELEASE)
    monkeypatch.syspath_prepend(tmp_path)
    config = RELEASE / "run/config.yaml"
    run = tldr_robot.pretrain("a1", out=tmp_path / "run", method="mine", config=config, quiet=True)
    assert 0 < surface.metrics(run)[-1]["bonus/loss"] < np.inf
    given = surface.settings(RELEASE / "run")
    weights, kept = given.pop("safety"), surface.settings(run)
    assert not lost(given | {"method": "mine"}, kept) and not lost(weights, kept["safety"])
