import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.config.waypoints import MAX_GOALS, read_waypoints
from tldr_robot.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*not used")
ROUTE = [(1.5, -2.0), (3.0, 0.25)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("goals")

    def read(text, encoding="utf-8", name="ma tournée.csv"):
        (folder / name).write_bytes(text.encode(encoding))
        return read_waypoints(folder / name)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n3,0.25",
        "1,5;-2\n3;0,25\n",
        "```csv\nx,y\n[m],[m]\n1.5,-2\n3,0.25\n```\n",
        "1.5 -2.0\n3.0   0.25 \n",
        "x y\n1,5 -2,0\n3,0   0,25 \n",
        '"1,5","-2"\n3,"0,25"\n',
        "sep=;\nTournée, lundi;;\nSemaine;7;\n;;\nNom;Y (m);X (m)\nCafé;-2;1,5\n;;\nPorte 2;0,25;3\n",
        "Route 7\n\ngate,1.5,-2\ndoor,3,0.25\n",
        "#,goalY,goalX\n#1,-2,1.5\n#2,0.25,3\n",
        "x,y,speed x,pixel_y\n1.5,-2,9,9\n3,0.25,9,9\n",
        "x in metres,position.y,note\n1.5,-2,a;b\n3,0.25,c|d\n",
        "# y,x\n-2,1.5\n# the door, 4, 4\n0.25,3\n",
        "left\tforward\n-2\t1.5\n0.25\t3\n",
        "id,x,y\n1,1.5,-2\n4,3,0.25\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_waypoints_as_saved(read, text, encoding):
    assert read(text.replace("\n", "\r\n"), encoding) == ROUTE


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("1.5,-2,90\n3,0.25,-180", (-math.pi,)),
        ("door;1,5;-2;90\ndesk;3;0,25;0", (0,)),
        ("x,y,heading\n1.5,-2,90\n3,0.25", ()),
        ("Yaw (°),y,x\n90,-2,1.5\n0,0.25,3", (0,)),
        ("x,y,direction\n1.5,-2,90\n3,0.25,", ()),
        ("x,y,yaw\n1.5,-2,90\n3,0.25,1rad", (1,)),
        ("x,y,theta\nm,m,rad\n1.5,-2,1.57079633\n3,0.25,1", (1,)),
        ("x,y,z,qx,qy,qz,qw\n1.5,-2,0,0,0,0.7071,0.7071\n3,0.25,0,0,0,0,0", ()),
        ("pose.position.x,pose.position.y,pose.orientation.w,pose.orientation.z\n1.5,-2,-.7,-.7\n3,0.25,1,0", (0,)),
    ],
)
def test_a_file_with_headings(read, text, second):
    assert read(text) == [pytest.approx((1.5, -2, math.pi / 2)), (3, 0.25, *second)]


def test_columns_that_are_not_used_are_named(read):
    with pytest.warns(UserWarning, match="not used: 'id', 'compass'"):
        assert read("x,y,id,compass\n1.5,-2,9,10\n3,0.25,9,20") == ROUTE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no goals"),
        ("x,y\n", "no goals"),
        ("gate,1,2\nSubtotal,1,2\ndoor,3,4\n", "line 2: .* summary"),
        ("Tor;1;2\nTür;3;4\nSumme;4;6\n", "line 3: .* summary"),
        ("x,y\n1,5,2,5\n", "line 2: more numbers than columns"),
        ("1,2o\n3,4\n", "line 1: cannot tell"),
        ("lat,lon\n48.1,11.5\n", "line 2: cannot tell"),
        ("x,y\n1,2\n\n3,\n", "line 4: y is missing"),
        ("x;y\n1;2\n#REF!;4\n", "line 3: x is '#REF!'"),
        ("x,y\n1,2\nnan,4\n", "line 3: .* finite"),
        *((f"{x},y\n100,200\n", "line 1: .* x in metres") for x in ("x (cm)", "X [millimetres]", "pixel_x", "x (in)")),
        ("x,y\ncm,cm\n100,200\n", "line 2: x is 'cm'"),
        ("x,y\nm,ft\n100,200\n", "y in metres"),
        ("x,y\n100 cm,200 cm\n", "line 2: x is '100 cm'"),
        ("x,y,x\n1,2,3\n", "more than one column could be x"),
        ("x,y,yaw,qz,qw\n1,2,90,0,1\n", "more than one column could be the heading"),
        ("x,y,qz,qw\n1,2,0.5,0.5\n", "line 2: .* unit quaternion"),
        ('x,y,note\n1,2,"open\n3,4,b\n', "quote"),
        *((text, "id,x,y") for text in ("1,20,30\n2,40,50\n", "2,20,30\n7,40,50\n", "9,2.5,10.0\n3,1.0,12.0\n")),
        *((text, "radians") for text in ("0.5,2,1.57\n-1,2,0", "0.5,2,3", "x,y,yaw\n1,2,3", "x,y,heading\n1,2,-0.79")),
        ("n/a,2,90\n3,4,45", "line 2 have numbers in different columns"),
        ("1,5,20\n3,4", "line 2 have numbers in different columns"),
        ("3,4\n1,5,2", "line 2: more numbers"),
        ("x,y,heading\n1,2,90\n3,4,left", "line 3: heading is 'left'"),
        ("x,y,heading (rad)\n1,2,90", "line 2: .* full turn"),
    ],
)
def test_doubtful_waypoints_are_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_nav2s_panel_saves_w_first(read):
    text = "waypoints:\n" + "".join(
        f"  waypoint{n}:\n    pose: [{n}, 2, 0]\n    orientation: [{w}, 0, 0, {z}]\n"
        for n, w, z in [(2, 1, 0), (10, 0.7071, -0.7071)]
    )
    assert read(text, name="saved.YAML") == [(2, 2, 0), pytest.approx((10, 2, -math.pi / 2))]
    with pytest.raises(InputError, match=r"line 3: unknown key 'waypoints\.waypoint2\.place'"):
        read(text.replace("pose", "place"), name="saved.yml")


def test_titles_and_the_header_do_not_count_toward_the_limit(read):
    text = "Round\nx,y\nm,m\n" + "1,2\n" * MAX_GOALS
    assert len(read(text)) == MAX_GOALS
    with pytest.raises(InputError, match="limit of 10,000"):
        read(text + "1,2\n")


@given(
    st.lists(st.tuples(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7)), min_size=1),
    st.sampled_from([",.", ";,", ";.", "\t,", " .", "|."]),
    st.booleans(),
)
def test_saved_waypoints_read_back(read, route, style, swap):
    rows = [("y", "x"), *((y, x) for x, y in route)] if swap else route
    assert read("\n".join(f"{a}{style[0]}{b}".replace(".", style[1]) for a, b in rows)) == route


@given(st.text('xym12.,;\t\n "#e-'))
def test_any_text_gives_goals_or_a_message(read, text):
    try:
        assert all(math.isfinite(sum(goal)) for goal in read(text))
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,wait\nHall,1,2,90\n,3,4,\n",
        "No.;Waypoint name;X (m);Y (m);Pause (min)\n1;Hall;1;2;1,5\n2;;3;4\n",
        "x\ty\tDwell time\tRoom\n1\t2\t90 s\tHall\n3\t4\t0\t\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*not used")
def test_stops_have_names_and_waits(tmp_path, text):
    (file := tmp_path / "stops.csv").write_text(text)
    assert [(stop, stop.name, stop.wait) for stop in read_waypoints(file)] == [((1, 2), "Hall", 90), ((3, 4), None, 0)]


@pytest.mark.parametrize("wait", ["-1", "soon", "nan", "5 m"])
def test_a_wait_that_is_no_time_is_refused(tmp_path, wait):
    (file := tmp_path / "stops.csv").write_text(f"x,y,wait\n1,2,{wait}\n")
    with pytest.raises(InputError, match=r"line 2: .*wait"):
        read_waypoints(file)
