"""Reading a ROS map, a YAML file and an image, as the newest Nav2 reads it."""

import io
import warnings
from pathlib import Path
from typing import Literal, Self

import numpy as np
from PIL import ExifTags, Image, ImageOps
from pydantic import ConfigDict, Field, PositiveFloat, field_validator, model_validator

from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import InputError
from tldr_robot.robot.occupancy import FREE, OCCUPIED, UNKNOWN, Occupancy

MAX_CELLS = 25_000_000
MAX_SIDE = 500.0
"""Metres."""
MAX_OFFSET = 10_000.0
"""Metres from the map's origin to its image."""
_SAVED_UNKNOWN = 205  # The grey that map savers write for an unknown cell.
_JPEG_BLUR = 8  # A JPEG's greys are off by up to about this much.


class MapFile(Schema):
    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)

    image: str = Field(min_length=1)
    resolution: PositiveFloat
    origin: tuple[float, float, float]
    negate: bool
    occupied_thresh: float = Field(ge=0, le=1)
    free_thresh: float = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @field_validator("mode", mode="before")
    @classmethod
    def _any_case(cls, mode: object) -> object:
        return mode.lower() if isinstance(mode, str) else mode

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.free_thresh > self.occupied_thresh and self.mode != "raw":
            raise ValueError("free_thresh must not be above occupied_thresh")
        if max(map(abs, self.origin[:2])) > MAX_OFFSET:
            raise ValueError(f"origin is beyond the limit of {MAX_OFFSET:,g} m")
        return self

    def values(self, grey: np.ndarray) -> np.ndarray:
        """The cells for shades from 0 to 255."""
        if self.mode == "raw":
            return np.where(np.rint(grey) <= OCCUPIED, np.rint(grey), UNKNOWN).astype(np.int8)
        occupancy = grey / 255 if self.negate else (255 - grey) / 255
        between = (occupancy - self.free_thresh) / max(self.occupied_thresh - self.free_thresh, 1e-9)
        middle = np.rint(OCCUPIED * between) if self.mode == "scale" else UNKNOWN
        ends = [occupancy >= self.occupied_thresh, occupancy <= self.free_thresh]
        return np.select(ends, [OCCUPIED, FREE], middle).astype(np.int8)


def read_map(path: Path, unmapped_free: bool = False) -> tuple[Occupancy, tuple[str, ...]]:
    """The map that a YAML file describes, and what the user should know about it.

    Nav2 lets the grey of unmapped floor be free if the thresholds say so. Here that needs `unmapped_free`.
    """
    settings = validate(MapFile, read_yaml(path), path)
    file, notes = _image_file(path, settings.image), list[str]()
    shades, white, opaque = _read_image(file, settings.resolution, notes)
    greys = np.arange(white + 1) * 255 / white
    cells = np.where(opaque, settings.values(greys)[shades], np.int8(UNKNOWN))
    blur = _JPEG_BLUR if file.suffix.lower() in (".jpg", ".jpeg") else 0.5
    unmapped = (abs(greys - _SAVED_UNKNOWN) <= blur)[shades] & (cells == FREE)
    if unmapped.any() and not unmapped_free:
        cells[unmapped] = UNKNOWN
        notes.append(
            f"{path}: {unmapped.sum():,} cells have grey {_SAVED_UNKNOWN}, which map savers write for unmapped floor. "
            "Its thresholds call them free, but they are walls unless explore is given --unmapped-free."
        )
    if not (cells == FREE).any():
        raise InputError(" ".join([f"{path} has no free cell. Check its negate, mode and free_thresh.", *notes]))
    if settings.origin[2]:
        notes.append(f"{path}: the origin has a yaw. It is applied here, but AMCL and Nav2's costmap ignore it.")
    return Occupancy(np.ascontiguousarray(cells[::-1]), settings.resolution, settings.origin), tuple(notes)


def _image_file(path: Path, name: str) -> Path:
    for spelling in (name, name.replace("\\", "/")):
        if (file := path.parent / spelling).is_file():
            return file
    beside = f" There is a {file.name} beside it: put that name in `image`." * (path.parent / file.name).is_file()
    raise InputError(f"{path} names the image {name}, but there is no {file}.{beside}")


def _read_image(file: Path, resolution: float, notes: list[str]) -> tuple[np.ndarray, int, np.ndarray]:
    """Each pixel's shade, the shade of white, and whether each pixel is opaque."""
    too_large = f"{file} is past the limit of {MAX_CELLS:,} cells and {MAX_SIDE:g} m a side"
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(file.read_bytes()), formats=("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF"))
        with image:
            width, height = image.size
            if width * height > MAX_CELLS or max(image.size) * resolution > MAX_SIDE:
                raise InputError(f"{too_large}: it has {width} × {height} of {resolution:g} m. Crop or shrink it.")
            if (tag := image.getexif().get(ExifTags.Base.Orientation, 1)) != 1:
                notes.append(f"{file} has a rotation tag. It is ignored, as Nav2 ignores it, but a viewer may obey it.")
                if image.format == "TIFF":  # Pillow obeys a TIFF's as it loads, so that is undone.
                    image.load()
                    image.getexif()[ExifTags.Base.Orientation] = {6: 8, 8: 6}.get(tag, tag)
                    ImageOps.exif_transpose(image, in_place=True)
            if image.mode.startswith("I"):
                shades = np.asarray(image).clip(0, 65535)
                return shades, 65535, shades != image.info.get("transparency", -1)
            coloured = image.convert("RGBA" if image.has_transparency_data else "L")
            opaque = np.asarray(coloured.getchannel("A")) == 255 if coloured.mode == "RGBA" else np.array(True)
            return np.asarray(coloured.convert("L")), 255, opaque
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{too_large}. Crop or shrink it.") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"Cannot read the image {file}: {error}. It should be a whole PGM or PNG.") from None
