"""What each message asks of the robot, and what is ignored."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ros.samples import NOW, estimate, goal, header, step, transform, twist
from tldr_robot.dds.idl import encode
from tldr_robot.ros import messages as ros
from tldr_robot.ros.incoming import Listener, worth_decoding

QUARTER = math.pi / 2
GOOD = [
    ("/goal_pose", goal(1, 2, 3)),
    ("/cmd_vel", twist(1, 2, 3)),
    ("/cmd_vel", ros.TwistStamped(header("base_link"), twist(1, 2, 3))),
    ("/initialpose", estimate(1, 2, 3)),
    ("/amcl_pose", estimate(1, 2, 3)),
    ("/tf", transform(1, 2, 3)),
]


class Ear(Listener):
    """The robot is at (10, 0) on the map and at (2, 0) by its odometry, and the map is turned a quarter."""

    def __init__(self, localise=False):
        self.warnings = []
        super().__init__(localise, self.warnings.append)
        self.follow(step(pose=(10, 0, QUARTER), odometry=(2, 0, 0)))

    def tell(self, topic, message, now=0.0):
        """What is newly asked for."""
        before = dict(self.requests)
        self.hear(topic, type(message), encode(message), now)
        return {method: asked.arguments for method, asked in self.requests.items() if asked != before.get(method)}


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        ("map", (1, 0, 0.5)),
        ("/map", (1, 0, 0.5)),
        ("odom", (10, -1, 0.5 + QUARTER)),
        ("base_link", (10, 1, 0.5 + QUARTER)),
        ("base_footprint", (10, 1, 0.5 + QUARTER)),
    ],
)
def test_a_goal_is_moved_into_the_goals_frame_with_its_heading(frame, expected):
    assert Ear().tell("/goal_pose", goal(1, 0, 0.5, frame)) == {"go_to": pytest.approx(expected)}


def test_a_goal_with_a_quaternion_of_zeros_has_no_heading():
    assert Ear().tell("/goal_pose", goal(1, 2, None)) == {"go_to": (1, 2, None)}


def test_a_goal_on_the_map_has_a_height_unless_that_is_zero():
    upstairs = goal(1, 2, None)
    upstairs.pose.position.z = 2.7
    assert Ear().tell("/goal_pose", upstairs) == {"go_to": (1, 2, None, None, 2.7)}


@pytest.mark.parametrize(
    ("topic", "message", "reason"),
    [
        ("/goal_pose", goal(1, 0, frame="camera"), "its frame 'camera' is not map, odom"),
        ("/goal_pose", goal(1, 0, frame=""), "its frame ''"),
        ("/goal_pose", goal(1, 0, frame="odom"), "not known yet"),
        ("/goal_pose", goal(math.nan, 0), "not finite"),
        ("/goal_pose", goal(1, 0, math.nan), "not finite"),
        ("/goal_pose", goal(1.7e308, 1.7e308), "absurdly large"),
        ("/cmd_vel", twist(math.inf), "not finite"),
        ("/cmd_vel", ros.TwistStamped(header("map"), twist(1)), "the robot's own"),
        ("/initialpose", estimate(1, 0, frame="odom"), "is not map"),
        ("/initialpose", estimate(1, 0, None), "all zeros"),
        ("/amcl_pose", estimate(1, -math.inf), "not finite"),
        ("/tf", transform(math.nan, 0), "not finite"),
    ],
)
def test_a_bad_message_asks_for_nothing_and_is_explained_once_in_five_seconds(topic, message, reason):
    ear = Ear(localise=True)
    assert [ear.tell(topic, message, now) for now in (0, 1, 4.9, 5)] == [{}] * 4
    assert len(ear.warnings) == 2 and topic in ear.warnings[0] and reason in ear.warnings[0]


def test_both_types_of_velocity_drive():
    for message in (twist(0.5, 0.1, -1), ros.TwistStamped(header("joystick"), twist(0.5, 0.1, -1))):
        assert Ear().tell("/cmd_vel", message) == {"drive": (0.5, 0.1, -1)}


@pytest.mark.parametrize(("topic", "stop"), [("/cmd_vel", twist(0)), ("/tldr_robot/cancel", ros.Empty(0))])
def test_a_goal_can_be_stopped_again_and_again(topic, stop):
    ear = Ear()
    for now in (0, 0.2, 5, 6, 60):
        assert ear.tell("/goal_pose", goal(1, 2), now) and ear.tell(topic, stop, now + 0.1) == {"cancel": ()}
        assert ear.requests["cancel"].serial > ear.requests["go_to"].serial


def test_an_idle_joystick_cancels_only_in_its_first_second():
    ear = Ear()
    assert [bool(ear.tell("/cmd_vel", twist(0), tenth / 10)) for tenth in range(50)] == [True] * 10 + [False] * 40
    assert ear.tell("/cmd_vel", twist(0.1), 5.0) and ear.tell("/cmd_vel", twist(0), 5.1) == {"cancel": ()}


def test_a_goal_and_a_pose_may_be_far_from_the_maps_origin():
    ear = Ear()
    assert ear.tell("/initialpose", estimate(5e5, 4e6)) and ear.tell("/goal_pose", goal(5e5, 4e6))


def test_a_localisers_pose_is_matched_with_the_odometry_of_its_time():
    ear = Ear(localise=True)
    for tenth in range(1, 20):
        ear.follow(step(stamp=NOW + tenth / 10, odometry=(2 + tenth, 0, 0)))
    assert ear.tell("/amcl_pose", estimate(5, 6, stamp=NOW + 0.52)) == {"set_pose": (5, 6, 0, (7, 0, 0))}
    assert ear.warnings == []
    assert ear.tell("/amcl_pose", estimate(5, 6, stamp=100)) == {"set_pose": (5, 6, 0, None)}
    assert "another clock" in ear.warnings[0]


def test_map_to_odom_is_passed_on_when_it_changes_and_is_preferred_while_it_comes():
    ear = Ear(localise=True)
    assert ear.tell("/tf", transform(1, 2, parent="map", child="dock")) == {}
    assert ear.tell("/tf", transform(1, 2)) == {"set_pose": (1, 2, 0, (0, 0, 0))}
    assert ear.tell("/tf_static", transform(1, 2)) == ear.tell("/amcl_pose", estimate(5, 6), now=1.9) == {}
    assert ear.tell("/amcl_pose", estimate(5, 6), now=2.1)
    assert ear.tell("/goal_pose", goal(3, 4)) == {"go_to": (3, 4, 0)}
    assert not ear.owns_map and ear.warnings == []


def test_unless_asked_a_localiser_does_not_steer_but_takes_the_map_frame_over():
    ear = Ear()
    assert ear.tell("/initialpose", estimate(5, 6)) == {"set_pose": (5, 6, 0, None)}
    assert ear.tell("/amcl_pose", estimate(5, 6)) == {} and ear.owns_map
    assert ear.tell("/tf", transform(100, 0)) == ear.tell("/tf", transform(100, 0)) == {} and not ear.owns_map
    assert len(ear.warnings) == 1 and "--pose ros" in ear.warnings[0]
    assert ear.tell("/goal_pose", goal(103, 0)) == {"go_to": pytest.approx((10, 1, QUARTER))}  # A metre ahead.


def test_a_flood_of_other_transforms_neither_hides_map_to_odom_nor_is_decoded():
    wanted, other = encode(transform(1, 2)), encode(transform(1, 2, child="dock"))
    assert worth_decoding(ros.TFMessage, [wanted, *[other] * 99]) == [wanted]
    assert len(worth_decoding(ros.TFMessage, [wanted] * 100)) == 2


@settings(max_examples=300)
@given(st.sampled_from(GOOD), st.integers(0, 90), st.binary(max_size=16), st.sampled_from([None, 0, 3, 17, 40]))
def test_any_bytes_give_a_finite_request_or_none(sample, start, damage, length):
    topic, message = sample
    data, ear = bytearray(encode(message)), Ear(localise=True)
    data[start : start + len(damage)] = damage
    ear.hear(topic, type(message), bytes(data[:length]), 0.0)
    for request in ear.requests.values():
        assert all(math.isfinite(value) for value in request.arguments[:3] if value is not None)
    if length is not None:
        assert not ear.requests and ear.warnings
