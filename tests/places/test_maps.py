"""Maps as people save them."""

import hashlib
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import ExifTags, Image

from tests.rooms import write_map
from tldr_robot.config.goals import parse_start
from tldr_robot.errors import InputError
from tldr_robot.places.floor import Floor
from tldr_robot.places.maps import read_map
from tldr_robot.places.source import open_scene
from tldr_robot.places.walls import wall_boxes
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.robot.scene import Scene
from tldr_robot.sim.clearance import centres

GREYS = [[0, 50, 128, 205, 254]]


def test_the_public_maps_read_as_nav2_reads_them(shared):
    for case in json.loads((shared / "ros2/vectors.json").read_text())["maps"]:
        plan, _ = read_map(shared / "maps" / case["yaml"], unmapped_free=True)
        assert hashlib.sha256(plan.cells.tobytes()).hexdigest() == case["data_sha256"]
        points = np.array(case["points_x_y_value"])
        assert plan.look_up(plan.cells, points[:, :2], -5).tolist() == points[:, 2].tolist()
        _, notes = read_map(shared / "maps" / case["yaml"])
        assert any("grey 205" in note for note in notes) == (case["yaml"] == "depot.yaml")


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, [100, 100, -1, -1, 0]),
        ({"negate": "true"}, [0, -1, -1, 100, 100]),
        ({"mode": "Scale"}, [100, 100, 67, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 50, -1, -1, -1]),
        ({"free_thresh": 0.25, "saved_by": "someone"}, [100, 100, -1, 0, 0]),
    ],
)
def test_each_mode_and_negate(tmp_path, keys, cells):
    assert read_map(write_map(tmp_path, GREYS, **keys), unmapped_free=True)[0].cells.tolist() == [cells]


@pytest.mark.parametrize("keys", [{"free_thresh": 0.25}, {"mode": "scale"}, {"free_thresh": 0.25, "image": "map.jpg"}])
def test_unmapped_floor_is_a_wall_whatever_the_thresholds_say(tmp_path, keys):
    pixels = np.repeat([[254] * 11 + [205] * 13], 16, axis=0)
    Image.fromarray(np.uint8(pixels)).save(tmp_path / "map.jpg")
    plan, notes = read_map(write_map(tmp_path, pixels, **keys))
    assert ((plan.cells == 0) == (pixels == 254)).all() and "--unmapped-free" in notes[0]


@pytest.mark.parametrize("name", ["map.jpg", "map.tif", "turned.png"])
@pytest.mark.parametrize("orientation", [3, 6])
def test_a_rotation_tag_is_ignored_as_nav2_ignores_it_with_a_note(tmp_path, name, orientation):
    pixels, exif = np.full((8, 24), 255), Image.Exif()
    pixels[:, :8], exif[ExifTags.Base.Orientation] = 0, orientation
    Image.fromarray(np.uint8(pixels)).save(tmp_path / name, exif=exif)
    plan, notes = read_map(write_map(tmp_path, GREYS, image=name))
    assert np.array_equal(plan.cells == 0, pixels == 255) and "rotation tag" in notes[0]


@pytest.mark.parametrize(("origin", "inside"), [((-2.5, -2.5), True), ((0, 0), True), ((-0.6, -0.6), False)])
def test_the_start_is_the_origin_if_that_has_room_and_else_in_the_building(tmp_path, a1, origin, inside):
    pixels = np.full((100, 100), 254)
    pixels[30:70, 30:70], pixels[32:68, 32:68] = 0, 254
    start = Floor(open_scene(write_map(tmp_path, pixels, origin=[*origin, 0])), a1, None).start
    assert (abs(np.subtract(start[:2], origin) - 2.5).max() < 0.9) == inside
    assert (start == (0, 0, 0)) == (origin != (0, 0))


@pytest.mark.parametrize(
    "image",
    [
        b"P5\n# a comment\n3 # another\n1\n255\n\x0a\x80\xfe",
        b"P2\r\n# a comment\r\n3 1\r\n15\r\n0 8 15\r\n",
        b"P5 3 1 65535\n\x00\xff\x80\x00\xff\x00",
    ],
)
def test_pgm_files_with_spaces_in_their_names_and_windows_line_ends(tmp_path, image):
    file = write_map(tmp_path, GREYS, image="my map.v2.pgm")
    file.write_bytes(b"\xef\xbb\xbf" + file.read_bytes().replace(b"\n", b"\r\n"))
    (tmp_path / "my map.v2.pgm").write_bytes(image)
    assert read_map(file)[0].cells.tolist() == [[100, -1, 0]]


@pytest.mark.parametrize("palette", [False, True])
def test_colour_is_made_grey_and_what_is_not_opaque_is_unknown(tmp_path, palette):
    image = Image.fromarray(np.uint8([[(255, 255, 240, 255), (0, 0, 200, 255), (255, 255, 255, 0)]]))
    assert read_map(write_map(tmp_path, image.quantize() if palette else image))[0].cells.tolist() == [[0, 100, -1]]


def test_a_rotated_origin_turns_the_walls_too(tmp_path):
    scene = open_scene(write_map(tmp_path, [[254, 254, 0], [254, 254, 254]], resolution=1, origin=[10, 0, math.pi / 2]))
    points = np.array([(8.5, 2.5), (9.5, 2.5), (10.5, 0.5)])
    assert scene.map.blocked(points).tolist() == (scene.ground(points) > 0).tolist() == [True, False, True]
    assert "yaw" in scene.notes[0]


@given(arrays(bool, (6, 7)), st.floats(-3, 3))
def test_boxes_cover_every_wall_beside_a_free_cell_and_no_free_cell(blocked, yaw):
    blocked[2, 3] = False
    plan = Occupancy(np.int8(100 * blocked), 0.1, (1.0, -2.0, yaw))
    scene, free = Scene(wall_boxes(plan, "map")), np.argwhere(~blocked)[:, ::-1] + 0.5
    assert not scene.ground(centres(plan, ~blocked)).any()
    beside = plan.to_map(np.vstack([free + step for step in ((1, 0), (-1, 0), (0, 1), (0, -1))]))
    assert (scene.ground(beside) > 0).tolist() == plan.blocked(beside).tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"image": "gone.pgm"}, "there is no .*gone.pgm"),
        ({"image": "/home/someone/map.png"}, "There is a map.png beside it"),
        ({"image": "map.yaml"}, "Cannot read the image"),
        ({"resolution": 0}, "resolution"),
        ({"resolution": 200}, "past the limit"),
        ({"origin": [0, 0]}, "origin"),
        ({"mode": "binary"}, "mode"),
        ({"free_thresh": 0.9}, "must not be above"),
        ({"free_thresh": 0}, "no free cell"),
    ],
)
def test_a_bad_map_is_explained(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        open_scene(write_map(tmp_path, GREYS, **keys))


@pytest.mark.parametrize(
    ("size", "message"), [("6000 6000", "past the limit"), ("99999 99999", "past"), ("9 9", "read")]
)
def test_a_huge_image_is_refused_by_its_header_and_a_short_one_when_it_is_read(tmp_path, size, message):
    (tmp_path / "big.pgm").write_text(f"P5 {size} 255\nshort")
    with pytest.raises(InputError, match=message):
        open_scene(write_map(tmp_path, GREYS, image="big.pgm"))


def test_naming_the_wrong_file_names_the_right_one(tmp_path):
    write_map(tmp_path, GREYS)
    with pytest.raises(InputError, match=r"is an image.*map\.yaml"):
        open_scene(tmp_path / "map.png")
    with pytest.raises(InputError, match="a shipped plan: apartment"):
        open_scene("flat")


@pytest.mark.parametrize("text", ["-1.5,2,90", "(-1.5, 2, 90°)", "-1,5; 2; 90", "-1.5 2 90"])
def test_a_start_is_read_as_people_type_it(text):
    assert parse_start(text) == (-1.5, 2, math.pi / 2)


@pytest.mark.parametrize("text", ["", "1", "1,2,3,4", "1,nan", "a,b"])
def test_a_start_that_cannot_be_read_is_refused(text):
    with pytest.raises(InputError, match="Cannot read the start"):
        parse_start(text)
