"""A place with a deck above its floor, and a straight flight of open treads between them."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from tests.rooms import Track
from tldr_robot import InputError, Stop, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.cli import app
from tldr_robot.config.goals import parse_goal
from tldr_robot.config.waypoints import read_waypoints
from tldr_robot.navigation.lidar.obstacles import Obstacles
from tldr_robot.navigation.lidar.scan import Rays, thinned
from tldr_robot.navigation.lidar.volume import Volume
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.navigation.routing import place as stored
from tldr_robot.navigation.routing.ledges import Ledges, find_ledges, ledge_height
from tldr_robot.navigation.routing.place import Place, Record
from tldr_robot.paths import find_bundle
from tldr_robot.places.explorer import Exploration
from tldr_robot.places.flights import find_flights
from tldr_robot.places.floor import plan_of
from tldr_robot.places.frontier import Frontier
from tldr_robot.places.scouts import Scouts
from tldr_robot.places.survey import survey, with_flight
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import heading_quaternion, to_heading_frame
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid
from tldr_robot.sim.lidar import SimulatedLidar

GO2, TREAD = Bundle.open(find_bundle("go2-pretrained")), 0.28


def house(rise, steps, turn=0.0):
    """The flight rises along y = 0.6 from x = 0. The deck is east of it, and one can walk under that."""
    top, run = rise * steps, TREAD * (steps - 1)
    boxes = [
        (TREAD * i - 0.02, TREAD * (i + 1), 0, 1.2, rise * (i + 1) - 0.04, rise * (i + 1)) for i in range(steps - 1)
    ]
    boxes += [(run, run + 2.5, 0, 3, top - 0.1, top), (-2, run + 2.5, -0.1, 0, 0, 3), (-2, run + 2.5, 3, 3.1, 0, 3)]
    boxes += [(-2.1, -2, 0, 3, 0, 3), (run + 2.5, run + 2.6, 0, 3, 0, 3), (run + 2, run + 2.5, 2.2, 3, top, top + 1)]
    solids = []
    for low, high in np.reshape(boxes, (-1, 3, 2)).transpose(0, 2, 1):
        centre = (*to_heading_frame((low + high) / 2, -turn), (low + high)[2] / 2)
        solids.append(Solid("box", tuple((high - low) / 2), centre, tuple(heading_quaternion(turn))))
    return Scene(solids)


def swept(rise, steps):
    """As if the robot had walked every row of both floors, and had found 0.6 and 0.8 m/s safe on the flight."""
    scene, size, run = house(rise, steps), footprint(GO2.robot), TREAD * (steps - 1)
    limits, step = np.array([(-3, -1), (run + 3.5, 4)]), 1.2 * rise
    frontier = Frontier(0.2, size.width, limits, ledges := Ledges(find_ledges(scene, step), size.width), 2)
    for y in np.arange(0.3, 2.8, 0.2):
        below, above = (
            (-1.7, -0.4 if y < 1.5 else run + 2.2, 0),
            (run + 0.4, run + (2.2 if y < 2 else 1.7), rise * steps),
        )
        for west, east, height in (below, above):
            line = np.linspace((west, y), (east, y), 150)
            frontier.add(line, np.full((150, 4), height), 0.05, np.ones(150, bool))
    roadmap, (flight,) = survey(frontier), find_flights(scene, GO2.robot, step)
    for line in (flight.line, flight.line[::-1]):
        roadmap = with_flight(
            roadmap, flight._replace(line=line, speeds=(0.6, 0.8) if line[0, 2] else (0.8, 0.6)), size.width
        )
    roadmap = roadmap.clear_of(ledges, size.width, step)
    about = {"source": "house", "robot": "go2", "footprint": size, "policy": GO2.manifest.sha256["policy.onnx"]}
    figures = dict.fromkeys(("seed", "steps", "seconds", "area", "coverage", "bumps", "falls"), 0)
    record = Record(**about, **figures, start=(-1, 2, 0), ended="complete")
    return Place(record, scene, plan_of(scene, GO2.robot, roadmap, limits), roadmap)


@pytest.fixture(scope="module")
def steep():
    return swept(0.17, 12)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    swept(0.09, 13).save(folder := tmp_path_factory.mktemp("house"))
    return folder


def planned(guide, pose, goal):
    return [guide.steer(Pose(*pose), goal, 1.0) for _ in range(30)][-1]


@pytest.mark.parametrize("turn", [0, 0.5, 2.4])
def test_a_flight_is_found_however_it_is_turned_unless_it_is_too_high(turn):
    scene = house(0.17, 6, turn)
    (flight,) = find_flights(scene, GO2.robot, ledge_height(0.3, stair_rise=0.17))
    ends = np.column_stack([to_heading_frame(flight.line, turn), flight.line[:, 2]])[[0, -1]]
    assert ends == pytest.approx(np.array([(-0.55, 0.6, 0), (1.93, 0.6, 1.02)]), abs=0.07)
    assert find_flights(scene, GO2.robot, ledge_height(0.3)) == []


def test_a_flight_with_a_short_landing_is_found_and_one_that_ends_at_a_wall_is_not():
    for depth, count in ((0.9, 1), (0.5, 0)):
        wall = Solid("box", (0.05, 2, 1.5), (5 * TREAD + depth + 0.05, 1, 1.5))
        assert len(find_flights(Scene([*house(0.17, 6).solids, wall]), GO2.robot, 0.2)) == count


def test_a_flight_that_the_bundle_claims_but_cannot_climb_is_tried_and_gets_no_speed(monkeypatch):
    monkeypatch.setattr("tldr_robot.places.explorer.ROBOTS", 8)
    boaster = replace(GO2, manifest=GO2.manifest.model_copy(update={"stair_rise": 0.25}))
    exploration = Exploration(boaster, house(0.25, 4), (-0.7, 0.6, 0), 0, 1)
    exploration.frontier.bounds = np.array([(-0.9, 0.4), (0, 0.8)])
    while exploration.step():
        pass
    (up,) = (flight for flight in exploration.flights if flight.direction[0] > 0)
    assert not up.speeds and exploration.frontier.experience.positions[:, 2].max() < 0.1


def test_a_goal_is_on_the_floor_that_it_names_and_otherwise_where_the_run_began(steep):
    guide, spot = steep.guide(), (4.5, 2)
    assert steep.roadmap.floors == pytest.approx([0, 2.04])
    for level, height in [({}, 0), ({"floor": 0}, 0), ({"floor": 1}, 2.04), ({"height": 2.3}, 2.04)]:
        assert guide.ground_of(Goal(*spot, **level)) == pytest.approx(height)
    assert steep.guide((*spot, 0, 2.04)).ground_of(Goal(*spot)) == pytest.approx(2.04)
    assert guide.check_journey(spot, [Goal(*spot, floor=1)]) > 10


@pytest.mark.parametrize(
    ("goals", "why"),
    [
        ([Goal(4.5, 2, floor=2)], "floor 1 at a height of 2.04 m"),
        ([Goal(4.5, 2, height=9)], "never reached at that height"),
        ([Goal(4.5, 2, floor=0, height=2)], "never reached at that height"),
        ([Goal(-1, 2, floor=1)], "never reached"),
        ([Goal(5.2, 2.5, floor=1)], "inside a wall"),
        ([Goal(4.5, 2, floor=1), Goal(4.5, 1.8)], "must name its floor"),
        ([Goal(0.6, 0.6)], "on a flight of stairs"),
    ],
)
def test_a_goal_that_is_on_no_floor_or_could_be_on_two_is_refused(steep, goals, why):
    with pytest.raises(InputError, match=why):
        steep.guide().check_journey((-1, 2), goals)


def test_the_robot_squares_up_to_a_flight_and_does_not_turn_round_on_it(steep):
    guide, upstairs = steep.guide(), Goal(4.5, 2, floor=1)
    guide.pivots = True
    aim, _ = planned(guide, (-0.55, 0.6, -1.2), upstairs)
    assert aim[:3] == pytest.approx((0, 0, 1.2), abs=0.1)
    for x in np.arange(-0.5, 1.5, 0.05):
        aim, _ = guide.steer(Pose(x, 0.7, 0), upstairs, 1.0)
    assert aim.max_speed == pytest.approx(0.8) and aim.left < 0 and guide.height == pytest.approx(1, abs=0.1)
    aim, _ = planned(guide, (1.5, 0.6, 0), Goal(-1, 2, floor=0))
    assert aim.ahead > 1 and guide.route[:, 0].max() > 3.5


def test_under_a_speed_limit_it_takes_a_flight_at_a_speed_that_was_safe_or_not_at_all(steep):
    upstairs = Goal(4.5, 2, floor=1)
    assert planned(steep.guide(max_speed=0.7), (-0.5, 0.6, 0), upstairs)[0].max_speed == 0.6
    with pytest.raises(InputError, match="no safe way"):
        steep.guide(max_speed=0.5).check_journey((-1, 2), [upstairs])


def test_an_obstacle_closes_only_its_own_floor(steep):
    obstacles, guide = Obstacles(), steep.guide()
    obstacles.feel(0, np.linspace((4, 0), (4, 3), 30))
    guide.avoid(obstacles.on_all_floors(3, 2.04))
    assert not len(obstacles.points) and planned(guide, (-1, 2, 0), Goal(4.8, 1.6, floor=1))[0]
    assert planned(guide, (-1, 2, 0), Goal(4.8, 1.6, floor=0))[0] is None and guide.blocked
    assert len(obstacles.on_all_floors(4, 0)) == len(obstacles.points) == 30


def tilted_rays(kind, scene, pose):
    """From a robot that leans with the steep flight, in its own level frame."""
    lidar, slope = SimulatedLidar(kind, GO2.robot, scene), 0.17 / TREAD
    lean = Rotation.from_euler("y", -math.atan(slope) * math.cos(pose.heading))
    position = np.array([pose.x, pose.y, slope * pose.x + 0.4])
    orientation = (Rotation.from_euler("z", pose.heading) * lean).as_quat(scalar_first=True)
    scan = next(filter(None, (lidar.sweep(0.02 * i, position, orientation, GO2.robot.home_pose) for i in range(20))))
    ends = np.add(lean.apply(scan.points @ scan.mount[:3, :3].T + scan.mount[:3, 3]), (0, 0, 0.4))
    seen = scan.returned & (np.hypot(*ends.T[:2]) > 0.45)
    return Rays(np.full_like(ends, (0, 0, 0.4)), ends, seen, seen, False)


@pytest.mark.parametrize("kind", ["2d", "go2"])
@pytest.mark.parametrize("heading", [0, math.pi])
def test_a_tilted_scan_fits_the_stairs_and_only_a_box_on_them_is_strange(steep, kind, heading):
    volume, slope, truth, guess = Volume(steep), 0.17 / TREAD, Pose(1.5, 0.6, heading), Pose(1.6, 0.68, heading + 0.03)
    own, x, ground = tilted_rays(kind, steep.scene, truth), truth.x + math.cos(heading), slope * truth.x
    points = np.add(own.ends[volume.sort(own.seen_from(guess), ground, False)[2]], (0, 0, ground))
    found = volume.align(points[thinned(points, 0.03)], 10, guess, 3.0)
    # A level scanner may see only the side walls. Half a cell at the distance of a near wall is about 0.02 rad.
    assert (np.abs(np.subtract(found, truth)) < (0.12, 0.04, 0.02)).all() and volume.fit(points, found)[0] > 0.7
    box = Solid("box", (0.12, 0.2, 0.4), (x, 0.6, slope * x + 0.5))
    rays = tilted_rays(kind, replace(steep.scene, solids=[*steep.scene.solids, box]), truth).seen_from(truth)
    solid, flat, _ = volume.sort(rays, ground, False)
    strange = rays.ends[solid & ~flat & (volume.distance(np.add(rays.ends, (0, 0, ground))) > 0.15)]
    assert len(strange) and abs(strange[:, :2] - (x, 0.6)).max() < 0.3


def test_by_lidar_it_comes_down_the_middle_of_the_flight_from_a_start_upstairs(folder):
    start, goal = Stop((4.4, 1.4, math.pi), floor=1), Stop((-1, 1.6), floor=0)
    result = run(GO2.path, [goal], place=folder, start=start, lidar="2d", quiet=True, watchers=[track := Track()])
    x, y, z = track.points.T
    assert (result["reached"], result["fell"], result["arrivals"][0]["floor"]) == (1, False, 0)
    assert z[0] > 1.4 > 0.4 > z[-1] and abs(y[(x > 0) & (x < 3.3)] - 0.6).max() < 0.15


def test_floors_and_heights_are_read_as_people_write_them(tmp_path):
    for text in ("3,2,90,floor=1", "(3, 2, 90.0, Floor 1)", "3;2;90;floor=1,0"):
        assert Goal.of(parse_goal(text)) == Goal(3, 2, math.pi / 2, floor=1)
    assert Goal.of(parse_goal("3 2 z=-2.7m")) == Goal.of(parse_goal("3,2,height=-2.7")) == Goal(3, 2, height=-2.7)
    assert parse_goal("lift floor 2") == "lift floor 2"
    (tmp_path / "stops.csv").write_text("name,x,y,Floor,z (m)\nbed,3,2,1,\nstudy,3,2,,2.7\ndock,0,0,,\n")
    goals = [Goal.of(stop) for stop in read_waypoints(tmp_path / "stops.csv")]
    assert goals == [Goal(3, 2, floor=1), Goal(3, 2, height=2.7), Goal(0, 0)]


@pytest.mark.parametrize(
    "level", ["floor=1.5", "floor=-1", "floor=", "floor=nan", "height=inf", "floor=1,z=2", "floor=1"]
)
def test_a_bad_floor_or_one_with_no_place_is_refused(level):
    error = CliRunner().invoke(app, ["run", "go2-pretrained", "--goal", f"3,2,{level}"])
    assert isinstance(error.exception, InputError) or error.exit_code == 2


def test_a_place_of_format_2_opens(folder, tmp_path):
    old, arrays = shutil.copytree(folder, tmp_path / "old"), dict(np.load(folder / "graph.npz"))
    np.savez(
        old / "graph.npz",
        hazards=np.zeros((0, 3)),
        **{k: v for k, v in arrays.items() if k != "speeds"},
    )
    record = json.loads((old / "place.json").read_text()) | {"format": 2, "sha256": stored._checksums(old)}
    (old / "place.json").write_text(json.dumps(record))
    assert Place.open(old).guide().check_journey((-1, 2), [Goal(4.5, 2, floor=1)]) > 5


@pytest.mark.parametrize(("height", "fallen"), [(0.34, False), (0.07, True)])
def test_on_a_flight_a_fall_is_judged_by_the_ground_below_and_not_by_where_the_feet_last_stood(height, fallen):
    scouts = Scouts(GO2, house(0.17, 8), 1, 1)
    state = scouts.standing(np.array([-1, 2, height]), heading_quaternion(0))
    state[scouts.qpos][7:] = GO2.robot.per_joint("rest")
    state[scouts.footing] = -0.3 if fallen else 0.3
    scouts.restore(0, state, None)
    scouts.step(np.array([0]), np.array([[1.0, 0]]), np.array([0.6]))
    assert scouts.fallen[0] == fallen
