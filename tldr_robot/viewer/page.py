"""The live view's own process. `Viewer` starts it, and it ends when its standard input does.

In, as pickles: the robot with its surroundings and back end, then each `Frame`.
Out: the page's address, then `[x, y, heading]` for each click or drag, and `"stop"` for the button.
"""

import contextlib
import json
import os
import pickle
import sys
import threading
import time


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # on a small computer, the control loop comes first
    to_loop, lock = sys.stdout, threading.Lock()

    def tell(line: str) -> None:
        with lock:
            print(line, file=to_loop, flush=True)

    with open(os.devnull, "w", encoding="utf-8") as nowhere, contextlib.redirect_stdout(nowhere):  # viser's banners
        from tldr_robot.viewer.server import PrivateServer
        from tldr_robot.viewer.stage import Stage

        robot, scene, backend = pickle.load(sys.stdin.buffer)
        server = PrivateServer()
        stage = Stage(server, robot, lambda goal: tell(json.dumps(goal)), lambda: tell('"stop"'), scene, backend)
        tell(server.url)
        with contextlib.suppress(EOFError, pickle.UnpicklingError):  # the loop may be killed in the middle of one
            while True:
                stage.show(pickle.load(sys.stdin.buffer))
        stage.panel.end()
        server.flush()
        time.sleep(0.3)  # for the last frame to reach the browser
        server.stop()


if __name__ == "__main__":
    main()
