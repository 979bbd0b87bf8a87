"""The shipped A1's graphs under a manifest for another robot. The Go1 and the Go2 are alike enough to walk on them."""

import json
import shutil

from tldr_robot import paths
from tldr_robot.robot.description import load_robot


def borrowed_bundle(folder, name):
    robot = load_robot(name)
    shutil.copytree(paths.SHIPPED_BUNDLE, folder)
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest |= {"task": name, "robot": robot.model_dump(mode="json")}
    manifest |= {"kp": [robot.control.kp] * 12, "kd": [robot.control.kd] * 12}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder
