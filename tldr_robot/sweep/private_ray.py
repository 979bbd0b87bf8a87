"""Ray nodes that talk to nothing outside this computer. This is the only use of Ray's private names.

Ray has no public way to leave out its dashboard process. Even with the dashboard and usage reporting off, that process
asks the cloud providers' metadata addresses where it is running. Ray's public switch for loopback is an environment
variable that it reads on import, so a Ray that was imported earlier needs that constant patched too.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from unittest import mock

from tldr_robot.errors import RunError, require

_ENVIRONMENT = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_PATCHES = {
    "ray._private.ray_constants.ENABLE_RAY_CLUSTER": False,
    "ray._private.node.Node.start_api_server": lambda *args, **kwargs: None,
}


class CannotBePrivate(RunError):
    """The installed Ray lacks a name that must be patched, so no node may be started."""


@contextmanager
def private_ray() -> Iterator[ModuleType]:
    """Yield the module `ray`. Nodes that are started within this listen on loopback only, and report to no one."""
    with mock.patch.dict(os.environ, _ENVIRONMENT), ExitStack() as patches:
        ray = require("ray", "sweep")
        try:
            for target, value in _PATCHES.items():
                patches.enter_context(mock.patch(target, value))
        except (AttributeError, ImportError) as error:
            raise CannotBePrivate(f"Ray {ray.__version__} cannot be kept off the network.") from error
        yield ray
