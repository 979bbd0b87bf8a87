import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.config.goals import (
    MAX_DISTANCE,
    MAX_ROWS,
    check_goal,
    parse_goal,
    parse_waypoint,
    read_goals,
    read_waypoints,
)
from tldr_robot.errors import InputError

ROUTE = [(1.5, -2.0), (3.0, 0.25)]
goals = st.tuples(st.floats(-700, 700), st.floats(-700, 700))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("goals") / "ma tournée.csv"

    def read(text, encoding="utf-8", reader=read_goals):
        path.write_bytes(text.encode(encoding))
        return reader(path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "-3,2.5",
        " -3, 2.5 ",
        "(-3, 2.5)",
        "-3 2.5",
        "－３，２．５",
        "-3;2,5",
        "-3,0, 2,5",
        "\u22123,+25e-1",
        "'-3,2.5'",
        "-3m,2.5 m",
    ],
)
def test_a_goal_as_typed(text):
    assert parse_goal(text) == parse_waypoint(text) == (-3, 2.5)


@pytest.mark.parametrize("text", ["", "3", "1,5,2", "1,5,2,5", "a,b", "nan,0", "0,inf", "1e999,0", "800,800"])
def test_a_bad_goal_is_refused(text):
    with pytest.raises(InputError, match="goal"):
        parse_goal(text)


@pytest.mark.parametrize("x", [math.nan, None, "far", 10**400, MAX_DISTANCE + 1])
def test_a_bad_goal_from_a_program_is_refused(x):
    with pytest.raises(InputError):
        check_goal(x, 0)


@given(goals)
def test_a_printed_goal_reads_back(goal):
    assert parse_goal(str(goal)) == goal


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n3,0.25",
        "1,5;-2\n3;0,25\n",
        "```csv\nx,y\n[m],[m]\n1.5,-2\n3,0.25\n```\n",
        "1,5 -2,0\n3,0   0,25 \n",
        '"1,5","-2"\n3,"0,25"\n',
        "sep=;\nTournée, lundi;;\n;;\nNom;Y (m);X (m)\nCafé;-2;1,5\n;;\nPorte 2;0,25;3\n",
        "start,1.5,-2\n1,3,0.25\n",
        "Route 7\n\ngate,1.5,-2\ndoor,3,0.25\n",
        "#,goalY,goalX\n#1,-2,1.5\n#2,0.25,3\n",
        "x,y,speed x\n1.5,-2,9\n3,0.25,9\n",
        "# y,x\n-2,1.5\n# the door, 4, 4\n0.25,3\n",
        "left\tforward\n-2\t1.5\n0.25\t3\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_waypoints_as_saved(read, text, encoding):
    assert read(text.replace("\n", "\r\n"), encoding) == read(text, encoding, read_waypoints) == ROUTE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no goals"),
        ("x,y\n", "no goals"),
        ("gate,1,2\ndoor,3,4\nTotal,4,6\n", "line 3: .* summary"),
        ("x,y\n1,5,2,5\n", "line 2: more numbers than columns"),
        ("1,2,3\n2,4,5\n", "line 1: cannot tell"),
        ("1,2o\n3,4\n", "line 1: cannot tell"),
        ("lat,lon\n48.1,11.5\n", "line 1: cannot tell"),
        ("x,y\n1,2\n\n3,\n", "line 4: y is missing"),
        ("x;y\n1;2\n#REF!;4\n", "line 3: x is '#REF!'"),
        ("x,y\n1,2\nnan,4\n", "line 3: .* finite"),
        ("x (cm),y (cm)\n100,200\n", "not in metres"),
        ("x,y,x\n1,2,3\n", "more than one column"),
        ('x,y,note\n1,2,"open\n3,4,b\n', "quote"),
        pytest.param("1,2\n" * (MAX_ROWS + 1), "limit", id="long"),
    ],
)
def test_doubtful_waypoints_are_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(st.lists(goals, min_size=1), st.sampled_from([",.", ";,", ";.", "\t,", " ."]), st.booleans())
def test_saved_waypoints_read_back(read, route, style, swap):
    rows = [("y", "x"), *((y, x) for x, y in route)] if swap else route
    assert read("\n".join(f"{a}{style[0]}{b}".replace(".", style[1]) for a, b in rows)) == route


def test_titles_and_the_header_do_not_count_toward_the_limit(read):
    text = "Round\nx,y\nm,m\n" + "1,2\n" * MAX_ROWS
    assert len(read(text)) == MAX_ROWS
    with pytest.raises(InputError, match="limit of 10,000"):
        read(text + "1,2\n")


@pytest.mark.parametrize("text", ["-3,2.5,90", "(-3, 2.5, 90°)", "-3 2.5 -270", "-3;2,5;90,0", "-3,2.5,1.5707963rad"])
def test_a_heading_is_typed_in_degrees_and_returned_in_radians(text):
    assert parse_waypoint(text) == pytest.approx((-3, 2.5, math.pi / 2))


@pytest.mark.parametrize("text", ["3", "1,2,3,4", "1,2,", "1,2,north", "1,2,nan", "1,2,900", "1,2,3m"])
def test_a_bad_heading_is_refused(text):
    with pytest.raises(InputError):
        parse_waypoint(text)


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("1.5,-2,90\n3,0.25,-180", (-math.pi,)),
        ("door;1,5;-2;90\ndesk;3;0,25;", ()),
        ("x,y,heading\n1.5,-2,90\n3,0.25", ()),
        ("Yaw (°),y,x\n90,-2,1.5\n0,0.25,3", (0,)),
        ("x,y,theta\nm,m,rad\n1.5,-2,1.57079633\n3,0.25,1", (1,)),
    ],
)
def test_a_file_with_headings(read, text, second):
    assert read(text, reader=read_waypoints) == [pytest.approx((1.5, -2, math.pi / 2)), (3, 0.25, *second)]


@pytest.mark.filterwarnings("ignore:.*has no unit")
@pytest.mark.parametrize(
    "text",
    [
        "x,y,z\n1.5,-2,9\n3,0.25,9",
        "x,y,yaw\n1.5,-2,1\n3,0.25,1",
        "1.5,-2,\n3,0.25,9",
        "x,y,heading\n1.5,-2,N\n3,0.25,S",
    ],
)
def test_a_third_column_that_is_not_surely_a_heading_is_still_ignored(read, text):
    assert read(text) == read(text, reader=read_waypoints) == ROUTE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5,5\n2,7,7", "line 1: cannot tell"),
        ("n/a,2,90\n3,4,45", "line 1: x is 'n/a'"),
        ("about one,2,90\n-3,4,45", "line 1: x is 'about one'"),
        ("1,5,2\n3,4", "line 2: some rows"),
        ("3,4\n1,5,2", "line 2: more numbers"),
        ("x,y,heading\n1,2,90\n3,4,left", "line 3: the heading is 'left'"),
        ("x,y,heading (rad)\n1,2,90", "line 2: .* full turn"),
    ],
)
def test_doubtful_headings_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, reader=read_waypoints)


@given(st.text('xy12.,;\t\n "#e-'))
def test_any_text_gives_goals_or_a_message(read, text):
    typed = (lambda text: [parse_goal(text)], lambda text: [parse_waypoint(text)])
    for parse in (read, lambda text: read(text, reader=read_waypoints), *typed):
        try:
            assert all(math.hypot(*goal[:2]) <= MAX_DISTANCE for goal in parse(text))
        except InputError as error:
            assert "\n" not in str(error)
