"""A scene from whichever kind of file a user names."""

from pathlib import Path

from tldr_robot.errors import InputError
from tldr_robot.places.maps import read_map
from tldr_robot.places.walls import wall_boxes
from tldr_robot.robot.scene import Scene
from tldr_robot.sim.scene import read_mjcf

PLANS = Path(__file__).with_name("plans")
"""The floor plans that are shipped."""
_MAPS, _SCENES = (".yaml", ".yml"), (".xml", ".mjcf")
_IMAGES = (".pgm", ".png", ".ppm", ".pbm", ".pnm", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")


def open_scene(source: str | Path, unmapped_free: bool = False) -> Scene:
    """Read a ROS map's YAML file, an MJCF file, or a shipped floor plan by its name. Raises InputError."""
    path = find_source(source)
    if path.suffix.lower() in _SCENES:
        return read_mjcf(path)
    plan, notes = read_map(path, unmapped_free)
    return Scene(wall_boxes(plan, path), map=plan, notes=notes)


def find_source(source: str | Path) -> Path:
    path, shipped = Path(source), {file.stem: file for file in PLANS.glob("*.yaml")}
    if not path.is_file():
        if str(source) in shipped:
            return shipped[str(source)]
        problem = f"{path} is a folder" if path.is_dir() else f"There is no {path}"
        raise InputError(f"{problem}. Name a map's YAML file, an MJCF file, or a shipped plan: {', '.join(shipped)}.")
    if path.suffix.lower() in _IMAGES:
        beside = next((file for file in map(path.with_suffix, _MAPS) if file.is_file()), None)
        raise InputError(
            f"{path} is an image, which has no scale. Name the map's YAML file"
            + (f": {beside}" if beside else ", which gives its resolution and origin.")
        )
    if path.suffix.lower() not in _MAPS + _SCENES:
        raise InputError(f"{path} is neither a ROS map (.yaml) nor an MJCF scene (.xml).")
    return path
