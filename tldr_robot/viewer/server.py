"""A viser server that only the person who was given its address can use.

By itself viser accepts a websocket from any site, lets any site frame its page or point the page at another
server (`?websocket=`), and opens a public tunnel when a client asks. It has no setting for any of these, and a
proxy in front of it would leave its own port open. So `websockets.asyncio.server.serve` is patched while the server
starts, here and nowhere else. If a release of viser gets past the patch, the server is stopped before it holds a scene.
"""

import re
import secrets
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import Any
from unittest import mock

import viser
import websockets.asyncio.server
from websockets.http11 import Request, Response

from tldr_robot.errors import RunError

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # any port, so that `ssh -L` works
_DROP = re.compile(r"drop=(-?\d+\.\d+),(-?\d+\.\d+)")
_SCRIPT = b"<head><script>%b</script>" % Path(__file__).with_name("drop.js").read_bytes()


def is_ours(request: Request, key: str) -> bool:
    """Whether a request has the secret path, names this computer, and comes from no other site."""
    hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
    if len(hosts) != 1 or not _LOOPBACK.fullmatch(hosts[0]):  # a site can point its own name at loopback
        return False
    if (origins or "Upgrade" in request.headers) and origins != [f"http://{hosts[0]}"]:
        return False
    path, _, query = request.path.partition("?")
    if not secrets.compare_digest(path.removesuffix("/").encode(errors="replace"), f"/{key}".encode()):
        return False
    own = f"websocket=ws://{hosts[0]}/{key}"  # the page adds this to its own address
    return query in ("", own) or bool(_DROP.fullmatch(query))


class PrivateServer(viser.ViserServer):
    """Listens on a free loopback port. `url` is the only address that it answers.

    The page carries `drop.js`, and `on_drop` is called with each spot that it reports.
    """

    def __init__(self) -> None:
        self._key = secrets.token_urlsafe(12)
        self._guarded = False
        self.on_drop: Callable[[float, float], None] = lambda x, y: None
        serve = websockets.asyncio.server.serve

        def guarded_serve(*args: Any, process_request: Callable, **options: Any) -> Any:
            self._guarded = True
            return serve(*args, process_request=self._guard(process_request), **options)

        with mock.patch.object(websockets.asyncio.server, "serve", guarded_serve):
            super().__init__(host="127.0.0.1", port=0, label="tldr-robot", verbose=False)
        if not self._guarded:
            self.stop()
            raise RunError(f"viser {viser.__version__} cannot be closed to other sites. Install viser 1.1.")
        self.url = f"http://127.0.0.1:{self.get_port()}/{self._key}"

    def _guard(self, answer: Callable) -> Callable:
        def process_request(connection: Any, request: Request) -> Response | None:
            if not is_ours(request, self._key):
                return connection.respond(HTTPStatus.FORBIDDEN, "Open the address that tldr-robot printed.\n")
            if spot := _DROP.fullmatch(request.path.partition("?")[2]):
                self.on_drop(float(spot[1]), float(spot[2]))
                return connection.respond(HTTPStatus.OK, "")
            request.headers.pop("Accept-Encoding", None)
            response = answer(connection, Request("/", request.headers))  # the page is one file
            if response is not None:
                response.body = response.body.replace(b"<head>", _SCRIPT, 1)
                del response.headers["Content-Length"]
                response.headers["Content-Length"] = str(len(response.body))
                ours = f"'self' ws://{request.headers['Host']} data: blob:"
                response.headers["Content-Security-Policy"] = f"frame-ancestors 'none'; connect-src {ours}"
                response.headers["Referrer-Policy"] = "no-referrer"
            return response

        return process_request

    def request_share_url(self, verbose: bool = True) -> None:
        """Never open a tunnel."""
