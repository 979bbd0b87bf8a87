import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.config.goals import parse_start, parse_waypoint
from tldr_robot.errors import InputError


@pytest.mark.parametrize(
    "text",
    ["-3,2.5", " -3, 2.5 ", "(-3, 2.5)", "-3 2.5", "－３，２．５", "-3;2,5", "\u22123,+25e-1", "'-3,2.5'", "-3m,2.5 m"],
)
def test_a_goal_as_typed(text):
    assert parse_waypoint(text) == (-3, 2.5) and parse_start(text) == (-3, 2.5, 0)


@pytest.mark.parametrize(
    "text",
    ["-3,2.5,90", "(-3, 2.5, 90°)", "-3 2.5 -270", "-3;2,5;90,0", "-3,2.5,1.5707963rad", "-3,2.5 90 degrees"],
)
@pytest.mark.parametrize("parse", [parse_waypoint, parse_start])
def test_a_heading_is_typed_in_degrees_and_returned_in_radians(parse, text):
    assert parse(text) == pytest.approx((-3, 2.5, math.pi / 2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "Write X,Y") for text in ("", "3", "1,5,2,5", "1,5 2,5", "a,b", "1,2,", "1,2,3m", "300cm,0", "1°,2")),
        *((text, "finite") for text in ("nan,0", "0,inf", "1e999,0")),
        *((text, "decimal one. Write 4,1,45,") for text in ("4,1, 45", "4,1 45", "4, 1,45", "4 1,45")),
        ("4,1,3.14", "Write 3.14rad, or else 3.14deg"),
        ("4,1,900", "full turn"),
        ("4,1,nan", "full turn"),
    ],
)
@pytest.mark.parametrize(("parse", "what"), [(parse_waypoint, "goal"), (parse_start, "start")])
def test_what_is_wrong_or_could_mean_two_things_is_refused(parse, what, text, cause):
    with pytest.raises(InputError, match=f"Cannot read the {what}.*{cause}"):
        parse(text)


def test_a_small_heading_is_taken_with_its_unit():
    assert parse_waypoint("4,1,3.14deg")[2] == pytest.approx(math.radians(3.14))


@given(st.tuples(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7)))
def test_a_printed_goal_reads_back_however_far_from_a_maps_origin(goal):
    assert parse_waypoint(str(goal)) == goal


@given(st.integers(-99, 99), st.integers(-99, 99), st.integers(-179, 179), *[st.sampled_from([",", ", ", " "])] * 2)
def test_three_numbers_are_never_read_as_two(x, y, heading, first, second):
    try:
        assert parse_waypoint(f"{x}{first}{y}{second}{heading}") == pytest.approx((x, y, math.radians(heading)))
    except InputError:
        assert first != second
