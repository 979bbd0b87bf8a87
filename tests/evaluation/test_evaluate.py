import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from tests.bundles import make_bundle
from tests.engines import ENGINES, OTHER_ENGINES
from tldr_robot import InputError, evaluate, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.cli import app
from tldr_robot.errors import RunError
from tldr_robot.evaluation import episode, pool, protocol
from tldr_robot.evaluation import ladder as ladders
from tldr_robot.evaluation.protocol import Episode

SHIPPED = "a1-pretrained"


def test_the_goals_are_fixed_and_fill_the_square():
    goals = protocol.fixed_goals()
    assert len(set(goals)) == 100 and protocol.fixed_goals(7) == goals[:7]
    assert goals[0] == pytest.approx((-0.89727845, 6.84792874))
    assert np.abs(goals).max() <= 15 and (np.ptp(goals, axis=0) > 28).all()


def test_stress_covers_the_stated_ranges(a1):
    worlds = [protocol.stressed(i, a1) for i in range(100)]
    ranges = {"friction": (0.4, 1.2), "payload": (0, 3), "motor_strength": (0.85, 1.1), "delay": (0, 0.025)}
    for name, (low, high) in ranges.items():
        values = [getattr(world, name) for world in worlds]
        assert low <= min(values) and max(values) <= high and np.ptp(values) > 0.9 * (high - low)
    assert {(w.gyro_noise, w.joint_velocity_noise, w.push, w.push_interval) for w in worlds} == {(0.1, 0.5, 0.5, 4)}


def test_a_score_is_what_run_does():
    result, steps, (goal,) = evaluate(SHIPPED, goals=1), [], protocol.fixed_goals(1)
    run(SHIPPED, [goal], pose="true", watchers=[SimpleNamespace(observe=steps.append, close=list)], quiet=True)
    near = next(step for step in steps if math.dist(step.true_pose[:2], goal) <= 0.5)
    left = math.dist(near.true_pose[:2], goal)
    assert (result["goals"], result["reached"], result["fell"], result["missed"]) == (1, 1, 0, [])
    assert (result["mean_distance"], result["mean_speed"]) == pytest.approx(
        (left, (math.hypot(*goal) - left) / near.time)
    )


def test_time_runs_out_after_five_seconds_and_two_per_metre():
    bundle = Bundle.open(Path(__file__).parents[1] / "released/60911ca/walker")  # It can walk at under 0.4 m/s.
    slow = replace(bundle, manifest=bundle.manifest.model_copy(update={"defaults": {"max_speed": [0.3]}}))
    score = episode.Scorer(slow).run(Episode(backend="sim", goal=(14, 0)))
    assert (score.reached, score.fell, score.seconds) == (False, False, pytest.approx(33)) and score.progress > 5


@pytest.mark.parametrize(("degrees", "grounded", "fell"), [(49, False, False), (51, False, True), (0, True, True)])
def test_a_fall_is_a_tilt_past_runs_own_limit_or_the_trunk_on_the_floor(tmp_path, degrees, grounded, fell):
    runner = episode.Scorer(Bundle.open(make_bundle(tmp_path)))
    simulator, half = runner.simulator("sim"), math.radians(degrees) / 2
    read, lean = simulator.read, np.array([math.cos(half), math.sin(half), 0, 0])
    simulator.read = lambda: replace(read(), orientation=lean, truth=replace(read().truth, trunk_on_floor=grounded))
    score = runner.run(Episode(backend="sim", goal=(0.1, 0)))
    assert (score.fell, score.reached) == (fell, not fell)


def test_a_policy_that_gives_nan_counts_as_fallen(tmp_path):
    result = evaluate(make_bundle(tmp_path, target=np.nan), goals=1)
    assert result["fell"] == 1 and "not finite" in result["missed"][0]["error"]


def test_the_ladder_finds_where_each_disturbance_breaks(monkeypatch):
    monkeypatch.setattr(ladders, "RUNGS", {"friction": ("", (0.8, 0.6)), "push": ("m/s", (0.2, 8))})
    ladder = evaluate(SHIPPED, goals=1, stress=True)["ladder"]
    assert ladder["push"] == {"unit": "m/s", "holds": 0.2, "breaks": 8, "fell": 1}
    assert (ladder["friction"]["holds"], ladder["friction"]["breaks"]) == (0.6, None)


@pytest.mark.parametrize("backend", ENGINES)
def test_outcomes_do_not_depend_on_the_number_of_workers(tmp_path, backend, a1):
    lopsided = np.tile([0.8, 3, -2.6, -0.3, 0.5, -0.92], 2)  # it rolls over, so the walks are short
    bundle = Bundle.open(make_bundle(tmp_path, target=lopsided, gains={"angular_velocity": 0.01}))
    goals = protocol.goals_around(6, 0.8)
    episodes = [Episode(backend=backend, goal=g, disturbance=protocol.stressed(i, a1)) for i, g in enumerate(goals)]
    with pool.Pool(bundle, 1) as one, pool.Pool(bundle, 2) as two:
        outcomes = one.run(episodes)
        assert len({outcome.distance for outcome in outcomes}) == 6 and all(o.fell for o in outcomes)
        assert two.run(episodes) == outcomes
        for worker in psutil.Process().children():
            if "popen_loky" in " ".join(worker.cmdline()):
                worker.kill()
        with pytest.raises(RunError, match="evaluation process stopped"):
            two.run(episodes)


@pytest.mark.parametrize("backend", OTHER_ENGINES)
def test_a_script_needs_no_main_guard_and_stdout_stays_clean(tmp_path, backend):
    bundle = make_bundle(tmp_path / "bundle", target=np.nan)
    (tmp_path / "script.py").write_text(f"""
import tldr_robot, tldr_robot.evaluation.pool as pool
pool.usable_cores = lambda: 2
print(tldr_robot.evaluate({str(bundle)!r}, goals=6, backend={backend!r})["fell"])""")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("6\n", "")


def test_an_exit_does_not_cut_short_the_freeing_of_semaphores(tmp_path):
    bundle = make_bundle(tmp_path / "bundle", target=np.nan)
    script = f"""
import threading, time, tldr_robot, tldr_robot.evaluation.pool as pool
from loky.backend import queues, synchronize
pool.usable_cores = lambda: 2
feed, unlink = queues.Queue._feed, synchronize.sem_unlink
queues.Queue._feed = lambda *given: (feed(*given), time.sleep(0.2))
synchronize.sem_unlink = lambda name: (unlink(name), time.sleep(0.2 * threading.current_thread().daemon))
tldr_robot.evaluate({str(bundle)!r}, goals=6)
print([thread.name for thread in threading.enumerate() if "Feeder" in thread.name])"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[]\n", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goals": 0}, "from 1 to"),
        ({"backend": "a1"}, "Unknown backend"),
        ({"model": "nowhere"}, "There is no"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        evaluate(make_bundle(tmp_path), **options)


def test_the_command_names_its_bundle_and_exits_by_the_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_bundle("export/quick", target=np.nan)
    assert "quick" in CliRunner().invoke(app, ["eval", "--goals", "1", "--json"]).stderr
    done = CliRunner().invoke(app, ["eval", SHIPPED, "--goals", "1", "--json"])
    assert (done.exit_code, json.loads(done.stdout)["reached"]) == (0, 1)
    make_bundle("broken", target=np.nan)
    done = CliRunner().invoke(app, ["eval", "broken", "--goals", "1", "--stress"])
    assert done.exit_code == 1
    assert all(text in done.stdout for text in ("Reached 0 of 1", "not finite", "3 kg (falls)"))
