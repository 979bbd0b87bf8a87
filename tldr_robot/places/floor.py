"""What geometry says of a place: a start to suggest, how much was covered, and a plan to draw. No route uses it."""

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.errors import InputError
from tldr_robot.navigation.routing.experience import Experience
from tldr_robot.navigation.routing.ledges import Ledges
from tldr_robot.navigation.routing.roadmap import Roadmap
from tldr_robot.robot.description import Robot
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.occupancy import FREE, OCCUPIED, Occupancy
from tldr_robot.robot.scene import ORIGIN, Scene, Start
from tldr_robot.sim.clearance import centres, clearance, floor_that_fits

_RESOLUTION = 0.05
_IN_THE_WAY = (0.4, 1.3)  # A solid blocks a cell between these heights above the ground, in standing heights.


class Floor:
    """Chooses the start, and on a map measures coverage.

    Attributes:
        start: The one given. Or else the origin, if there is room there; or else a point that has room.
    """

    def __init__(self, scene: Scene, robot: Robot, start: Start | None) -> None:
        self._points, self._cells = np.zeros((0, 2)), np.zeros((2, 0), int)
        size, plan = footprint(robot), scene.map
        if start is not None:
            scene.stand(robot, start)
        if plan is None:
            self.start = start or _start_in_scene(scene, robot)
            return
        room = clearance(plan)
        origin = np.zeros(2) if plan.look_up(room, np.zeros(2), 0) >= size.width else None
        fits = floor_that_fits(plan, room, size.width, np.array(start[:2]) if start else origin)
        if start is None:
            roomy = np.where(fits, room, 0)
            if roomy.max() < size.radius:
                raise InputError(f"The robot, which is {size.width:.2f} m wide, fits nowhere. Check the resolution.")
            points = centres(plan, roomy >= min(2 * size.radius, roomy.max()))
            x, y = points[np.hypot(*points.T).argmin()].round(2).tolist()
            start = ORIGIN if plan.look_up(roomy, np.zeros(2), 0) >= 1.5 * size.radius else (x, y, 0.0)
        self.start, self._points = start, centres(plan, fits)

    def coverage(self, experience: Experience) -> float | None:
        """The share of the floor that the robot fits on that lies in a visited cell. None without a map."""
        if not len(self._points):
            return None
        if not self._cells.size:
            keys = np.floor(self._points / experience.cell).astype(int) @ (1, 1 << 32)
            self._cells = np.array(np.unique(keys, return_counts=True))
        keys, counts = self._cells
        return float(counts[np.isin(keys, experience.cells @ (1, 1 << 32))].sum() / counts.sum())


def _start_in_scene(scene: Scene, robot: Robot) -> Start:
    spots = [(x / 2, y / 2, 0.0) for x in range(-6, 7) for y in range(-6, 7)]
    for start in sorted(spots, key=lambda spot: np.hypot(*spot[:2])):
        try:
            scene.stand(robot, start)
        except InputError:
            continue
        return start
    raise InputError("The robot has no room to stand near the scene's origin. Say where with --start X,Y.")


def plan_of(scene: Scene, robot: Robot, roadmap: Roadmap, bounds: np.ndarray, floor: int = 0) -> Occupancy:
    """The scene's map, or a grid that is occupied where the nearest node's robot would meet a solid or a ledge.

    Where floors are above one another, it is of one `floor`.
    """
    if scene.map:
        return scene.map
    columns, rows = np.ceil((bounds[1] - bounds[0]) / _RESOLUTION).astype(int).tolist()
    x, y = bounds[0].tolist()
    plan = Occupancy(np.full((rows, columns), FREE, np.int8), _RESOLUTION, (x, y, 0.0))
    points = centres(plan, plan.cells == FREE).reshape(rows, columns, 2)
    positions = roadmap.graph.positions[roadmap.on_floor(floor)]
    distances, nodes = KDTree(positions[:, :2]).query(points, k=[1, 2, 3])
    nodes = np.where(distances < distances[..., :1] + _RESOLUTION, nodes, nodes[..., :1])
    ground = positions[nodes, 2].max(axis=2)
    low, high = (ground + share * robot.standing_height for share in _IN_THE_WAY)
    for window, under, over in scene.spans_on(plan, _RESOLUTION / 2):
        plan.cells[window][(over > low[window]) & (under < high[window])] = OCCUPIED
    width = footprint(robot).width
    plan.cells[Ledges(roadmap.ledges, width).distance(np.dstack([points, ground]), width) < width / 2] = OCCUPIED
    return plan
