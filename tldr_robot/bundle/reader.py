"""Opening a bundle, with ONNX Runtime alone."""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path

import onnxruntime

from tldr_robot import paths
from tldr_robot.bundle.manifest import FORMAT, Check, Manifest
from tldr_robot.bundle.providers import open_session
from tldr_robot.config.schema import validate
from tldr_robot.errors import InputError, check_format
from tldr_robot.robot.description import Robot, load_robot


@dataclass(frozen=True)
class Bundle:
    """A bundle whose manifest is valid and whose checksums hold."""

    path: Path
    manifest: Manifest
    graphs: dict[str, bytes]

    @classmethod
    def open(cls, path: str | Path) -> "Bundle":
        """Open the bundle in a folder, or a shipped one by its name, such as `a1-pretrained`."""
        path = paths.find_bundle(path)
        manifest = _read_manifest(path)
        graphs = {}
        for name, checksum in manifest.sha256.items():
            if not (path / name).is_file():
                raise InputError(f"{path / name} is missing. Copy or export the bundle again.")
            graphs[name] = (path / name).read_bytes()
            if hashlib.sha256(graphs[name]).hexdigest() != checksum:
                raise InputError(f"{path / name} fails its checksum. Copy or export the bundle again.")
        return cls(path, manifest, graphs)

    @property
    def robot(self) -> Robot:
        if self.manifest.robot is None:
            raise InputError(f"{self.path} is for the task {self.manifest.task!r}, which is not a legged robot.")
        return self.manifest.robot

    def on_robot(self, name_or_path: str | Path | None) -> "Bundle":
        """The same policy on another robot of its model, such as a fitted one. Its readiness does not go with it."""
        if name_or_path is None:
            return self
        own, other = self.robot, load_robot(name_or_path)
        if (other.name, other.joint_names) != (own.name, own.joint_names):
            raise InputError(
                f"{self.path} is for the robot {own.name!r}, and {name_or_path} is {other.name!r} or has other joints. "
                "Name a bundle of the same model."
            )
        if (robot := other.model_copy(update={"control": own.control})) == own:
            return self
        untested = Check(name=f"not measured on the robot in {name_or_path}", value=None, limit="", passed=False)
        return replace(self, manifest=self.manifest.model_copy(update={"robot": robot, "readiness": [untested]}))

    def session(self, name: str, provider: str = "cpu") -> onnxruntime.InferenceSession:
        if name not in self.graphs:
            raise InputError(f"{self.path} has no {name}.")
        return open_session(self.graphs[name], str(self.path / name), provider)


def _read_manifest(folder: Path) -> Manifest:
    file = folder / paths.MANIFEST
    if not file.is_file():
        if (folder / paths.RUN_RECORD).is_file():
            raise InputError(f"{folder} is a run, not a bundle. Make one with: tldr-robot export {folder}")
        shipped = "" if folder.exists() else f" The shipped ones go by name: {', '.join(paths.shipped_bundles())}."
        raise InputError(f"{folder} is not a bundle: it has no {paths.MANIFEST}.{shipped}")
    try:
        data = json.loads(file.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}.") from None
    check_format(str(file), data.get("format") if isinstance(data, dict) else None, FORMAT)
    return validate(Manifest, data, file)
