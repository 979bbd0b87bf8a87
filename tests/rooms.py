"""Small maps, and a place that is made from one without any physics."""

import numpy as np
from PIL import Image

from tldr_robot.navigation.routing.ledges import Ledges
from tldr_robot.navigation.routing.place import Place, Record
from tldr_robot.places.frontier import Frontier
from tldr_robot.places.source import open_scene
from tldr_robot.places.survey import survey
from tldr_robot.robot.footprint import footprint
from tldr_robot.runtime.watch import Watcher
from tldr_robot.sim.clearance import centres, clearance


class Track(Watcher):
    """The true positions of a run, and the speed over the last half second at each."""

    points = np.zeros((0, 3))

    def observe(self, snapshot):
        self.points = np.vstack([self.points, snapshot.reading.truth.position])

    @property
    def speeds(self):
        return np.pad(2 * np.hypot(*(self.points[25:] - self.points[:-25]).T[:2]), (25, 0))


def write_map(folder, pixels, name="map", **keys):
    """Write an image, or an array of greys, with its YAML file, and return that."""
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(np.asarray(pixels, np.uint8))
    image.save(folder / f"{name}.png")
    usual = {"image": f"{name}.png", "resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    keys = usual | {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    (folder / f"{name}.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    return folder / f"{name}.yaml"


def write_scene(file, *boxes, more=""):
    """An MJCF file of boxes that stand on the floor. Each is its least and greatest x, the same for y, and its top."""
    geoms = "".join(
        f'<geom type="box" pos="{(a + b) / 2} {(c + d) / 2} {top / 2}" size="{(b - a) / 2} {(d - c) / 2} {top / 2}"/>'
        for a, b, c, d, top in boxes
    )
    file.write_text(f'<mujoco><worldbody><geom type="plane" size="0 0 1"/>{geoms}</worldbody>{more}</mujoco>')
    return file


def landing(folder):
    """Four steps of 8 cm lead east to a landing, whose north side, at y = 1.3, is open to the floor beyond."""
    walls = [(-1.5, -1.4, 0, 2.5, 1), (2.3, 2.4, 0, 2.5, 1), (-1.5, 2.4, -0.1, 0, 1), (-1.5, 2.4, 2.5, 2.6, 1)]
    steps = [(0.3 * i, 2.3, 0, 1.3, 0.08 * (i + 1)) for i in range(4)]
    return write_scene(folder / "landing.xml", *walls, *steps)


def two_rooms(folder):
    """6 m by 4 m, with a wall at x = 3 that has a door from y = 3.1 to 3.7, and a shut cupboard in the far corner."""
    pixels = np.full((80, 120), 254)
    pixels[:, 60:62] = 0
    pixels[62:74, 60:62] = 254
    pixels[20, 100:] = pixels[:20, 100] = 0
    return write_map(folder, pixels[::-1], "rooms")


def swept_place(folder, robot):
    """The place of `two_rooms`, as if a robot had walked at 1 m/s along every row and column that it fits in."""
    scene, size = open_scene(two_rooms(folder)), footprint(robot)
    plan, room = scene.map, clearance(scene.map)
    frontier = Frontier(0.2, size.width, np.array([(0, 0), (6, 4)]), Ledges(np.zeros((0, 4)), size.width), 2)
    lines = [np.linspace((0, y), (6, y), 121) for y in np.arange(0.1, 4, 0.2)]
    for line in [*lines, *(np.linspace((x, 0), (x, 4), 81) for x in np.arange(0.1, 6, 0.2))]:
        fits = (plan.look_up(room, line, 0) > 0.2) & ~((line[:, 0] > 5) & (line[:, 1] < 1))
        for piece in np.split(np.arange(len(line)), np.flatnonzero(np.diff(fits)) + 1):
            if fits[piece[0]]:
                frontier.add(line[piece], np.zeros((len(piece), 4)), 0.05, np.ones(len(piece), bool))
    for x, y in centres(plan, plan.cells != 0):
        frontier.add_hazard(x, y, 0, wall=True)
    about = {"source": "rooms.yaml", "robot": robot.name, "footprint": size, "policy": "", "start": (1, 1, 0)}
    figures = dict.fromkeys(("seed", "steps", "seconds", "area", "coverage", "bumps", "falls"), 0)
    (folder / "place").mkdir()
    Place(Record(**about, **figures, ended="complete"), scene, plan, survey(frontier)).save(folder / "place")
    return folder / "place"
