"""The live view's own process. `Viewer` starts it, and it ends when its standard input does.

In: the robot, its surroundings, then frames.
Out: the page's address, then `[x, y, heading]` for each click or drag, and `"stop"` for the button.
"""

import contextlib
import json
import os
import sys
import threading
import time

from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # on a small computer, the control loop comes first
    sys.stdin.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    to_loop, lock = sys.stdout, threading.Lock()

    def tell(line: str) -> None:
        with lock:
            print(line, file=to_loop, flush=True)

    with open(os.devnull, "w", encoding="utf-8") as nowhere, contextlib.redirect_stdout(nowhere):  # viser's banners
        from tldr_robot.viewer.server import PrivateServer
        from tldr_robot.viewer.stage import Stage

        robot = Robot.model_validate_json(sys.stdin.readline())
        surroundings = Scene.from_text(sys.stdin.readline())
        server = PrivateServer()
        stage = Stage(server, robot, lambda goal: tell(json.dumps(goal)), lambda: tell('"stop"'), surroundings)
        tell(server.url)
        for line in sys.stdin:
            if line.endswith("\n"):  # the loop may have been killed in the middle of one
                stage.show(json.loads(line))
        stage.panel.end()
        server.flush()
        time.sleep(0.3)  # for the last frame to reach the browser
        server.stop()


if __name__ == "__main__":
    main()
