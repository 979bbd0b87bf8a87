"""Which goals are taken, how they are cancelled, and how a stop at one is judged."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from tests.bundles import make_bundle
from tests.rig import Rig
from tests.walking import Corners
from tldr_robot import InputError, PoseSource, run
from tldr_robot.cli import app
from tldr_robot.navigation.pose import Goal, TruePose
from tldr_robot.report.log_story import ending
from tldr_robot.runtime.recording.log import read_log
from tldr_robot.runtime.watch import Inbox, Watcher

SHIPPED = "a1-pretrained"


class Script(Watcher):
    """Does each action at its second of a simulated run, and keeps the snapshots."""

    def __init__(self, *cues):
        self.cues, self.snapshots = list(cues), []

    def observe(self, snapshot):
        self.snapshots.append(snapshot)
        while self.cues and snapshot.time >= self.cues[0][0]:
            self.cues.pop(0)[1]()

    def said(self, kind):
        return [event.text for snapshot in self.snapshots for event in snapshot.events if event.kind == kind]


@pytest.fixture(scope="module")
def stander(tmp_path_factory):
    return make_bundle(tmp_path_factory.mktemp("bundle"))


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6), st.none() | st.floats(-math.tau, math.tau))
def test_a_goal_keeps_its_point_and_its_direction(x, y, heading):
    goal = Goal.of([x, y, heading])
    assert goal.point == (x, y) and Goal.of(goal) == goal and Goal.of((x, y)).heading is None
    assert heading is None or (abs(goal.heading) <= math.pi and math.cos(goal.heading - heading) == pytest.approx(1))


@pytest.mark.parametrize("given", ["12", 3, (1,), (1, 2, 3, 4), (1, None), (1, "a"), (1, math.inf), (1, 2, 90)])
def test_anything_else_is_no_goal(given):
    with pytest.raises(InputError):
        Goal.of(given)


@pytest.mark.parametrize("stop", [Inbox.cancel, lambda inbox: inbox.drive(0, 0, 0)])
def test_a_program_can_stop_the_robot_on_its_way(stop):
    inbox = Inbox()
    result = run(SHIPPED, [(8, 0), (0, 0)], inbox=inbox, watchers=[Script((1, lambda: stop(inbox)))], quiet=True)
    assert (result["reached"], result["goals"], result["stop"]) == (0, 2, None)
    assert {failure["reason"] for failure in result["failures"]} == {"it was cancelled"}
    assert result["true_position"][0] < 1.5


@pytest.mark.parametrize("state", ["passive", "standing up", "ready"])
def test_of_a_goal_and_a_cancel_the_later_wins_in_every_state(a1, stander, state):
    for last in ("goal", "cancel"):
        rig = Rig(a1)
        calls = [rig.inbox.cancel, lambda rig=rig: rig.inbox.go_to(1, 0)]
        for call in calls if last == "goal" else calls[::-1]:
            rig.when(state, call)
        rig.when("ready", rig.inbox.damp, after=1)
        rig.run(stander, stay=True)
        assert ("walking" in rig.states) == (last == "goal")


def test_the_caller_is_told_of_each_goal_that_a_real_robot_refuses(a1, stander):
    rig = Rig(a1, fence=5)
    for goal in [(8, 0), (0, 4.5), (1, 0)]:
        rig.when("ready", lambda goal=goal: rig.inbox.go_to(*goal))
    rig.when("ready", rig.inbox.damp, after=1)
    rig.run(stander, (), stay=True, blind=True, guide=Corners((6, 0), north=4), start=(0, 0, 0))
    assert [text in refusal for text, refusal in zip(["fence", "wall", "odometry"], rig.refusals, strict=True)] == [
        True
    ] * 3
    assert len(rig.events("warning")) == 3 and "walking" not in rig.states


def test_a_robot_that_is_lying_down_refuses_a_goal(a1, stander):
    rig = Rig(a1)
    rig.when("lying down", lambda: rig.inbox.go_to(1, 0))
    assert rig.run(stander, [(0, 0)])["goals"] == 1 and "takes no goal" in rig.refusals[0]


def test_short_goals_add_up_to_a_route_that_is_too_long(a1):
    rig = Rig.emulated(a1)
    rig.when("walking", lambda: rig.inbox.go_to(-5.5, 0), after=3.5)
    rig.when("walking", rig.inbox.damp, after=3.6)
    rig.run(SHIPPED, [(5, 0)], blind=True)
    assert "already walked" in rig.refusals[0]


def test_a_goal_that_came_before_the_run_is_checked_too_and_the_limit_is_from_the_start(stander):
    inbox = Inbox()
    inbox.go_to(0, 0)
    with pytest.raises(InputError, match="beyond the limit of 1000 m"):
        run(stander, start=(1200, 300), inbox=inbox)
    assert run(stander, [(1200, 300)], start=(1200, 300), quiet=True)["reached"] == 1


def test_a_goal_that_the_simulator_knows_was_missed_is_missed_everywhere(tmp_path):
    done = CliRunner().invoke(app, ["run", SHIPPED, "--goal", "30,0", "--json", "--log", str(tmp_path / "a.mcap")])
    result = json.loads(done.stdout)
    (arrival,), (failure,) = result["arrivals"], result["failures"]
    assert arrival["miss"] < 0.4 < 0.5 < arrival["true_miss"] and not arrival["reached"]
    assert (done.exit_code, result["reached"], result["goals"]) == (1, 0, 1) and "drifted" in failure["reason"]
    assert "odometry can be trusted for about 10 m" in done.stderr and "Reached (30" not in done.stderr
    first, why = ending(read_log(tmp_path / "a.mcap"))
    assert "0 goals reached and 1 missed" in first and "drifted" in why


def test_a_heading_that_is_wrong_in_truth_is_missed_and_the_run_goes_on():
    inbox, misled = Inbox(), []

    class Misleading(Watcher):
        def observe(self, snapshot):
            if snapshot.pose[0] > 0.5 and not misled:
                misled.append(snapshot)
                inbox.set_pose(*snapshot.pose[:2], snapshot.pose[2] + 0.3)

    result = run(SHIPPED, [(1, 0, 1), (1.2, 0)], inbox=inbox, watchers=[Misleading()], quiet=True)
    assert [arrival["reached"] for arrival in result["arrivals"]] == [False, True]
    assert (result["reached"], result["goals"]) == (1, 2) and "from its heading" in result["failures"][0]["reason"]


def test_with_no_map_a_first_pose_sets_the_frame_of_the_truth_too():
    inbox = Inbox()
    inbox.set_pose(20, 30, math.pi / 2)
    result = run(SHIPPED, [(20, 31)], inbox=inbox, quiet=True)
    assert result["reached"] == 1 and result["true_position"] == pytest.approx([20, 31], abs=0.3)


class Localiser(PoseSource):
    """Gives the true pose once, and again when `hears` is set."""

    corrects = hears = True

    def update(self, reading):
        heard, self.hears = self.hears, False
        return TruePose().update(reading) if heard else None


def test_without_fixes_a_run_that_nobody_steers_ends_and_says_why():
    result = run(SHIPPED, [(30, 0)], pose_source=Localiser(), quiet=True)
    assert "no fix" in result["stop"] and 9.5 < result["true_position"][0] < 11.5


def test_without_fixes_it_stands_even_if_driven_and_goes_on_at_the_next(a1):
    rig, script = Rig.emulated(a1), Script()
    rig.when("ready", lambda: rig.inbox.set_pose(0, 0, 0))
    rig.when("walking", lambda: rig.inbox.set_pose(*rig.navigator.pose), after=17)
    for step in range(10):
        rig.when("walking", lambda: rig.inbox.drive(0.8, 0, 0), after=12 + step / 5)
    rig.when("walking", lambda: rig.inbox.go_to(30, 0), after=14.5)
    rig.when("walking", rig.inbox.damp, after=19)
    result = rig.run(SHIPPED, [(30, 0)], stay=True, watchers=[script], await_pose=True, needs_fixes=True)
    began = next(s.time for s in script.snapshots if s.state == "walking")
    stood = [s.pose[0] for s in script.snapshots if 12 < s.time - began < 17]
    assert 10 < min(stood) <= max(stood) < 11 < result["position"][0] and result["stop"] == "an emergency stop"
    assert ["no fix" in text for text in script.said("warning") if "stands until it is told" in text] == [False, True]
