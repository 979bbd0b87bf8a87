"""Reaching Ray: an existing cluster, or one on this computer that talks to nothing else."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from tldr_robot.cores import usable_cores
from tldr_robot.errors import InputError, require
from tldr_robot.sweep.private_ray import private_ray


def _check_listening(address: str) -> None:
    """Ray itself would go on trying for many minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (ValueError, OverflowError):
        raise InputError(f"--address takes the HOST:PORT of a Ray cluster, or auto (got {address!r}).") from None
    except OSError as error:
        raise InputError(f"No Ray cluster answers at {address}: {error}.") from None


@contextmanager
def connect(address: str | None) -> Iterator[ModuleType]:
    """Yield the module `ray`, joined to the cluster at `address`, or with None to a new one on this computer."""
    quiet = {"logging_level": "error", "log_to_driver": False}
    if address is None:
        with private_ray() as ray, ray.init("local", num_cpus=usable_cores(), include_dashboard=False, **quiet):
            yield ray
        return
    ray = require("ray", "sweep")
    if address != "auto":
        _check_listening(address)
    try:
        context = ray.init(address, **quiet)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise InputError(f"Cannot join the Ray cluster at {address}: {str(error).splitlines()[0]}") from None
    with context:
        yield ray
