"""Bringing up torch's process group, on loopback unless the user has named an address."""

import ipaddress
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

import psutil
from torch import distributed

from tldr_robot.errors import InputError
from tldr_robot.learn.ranks import PATIENCE_SECONDS, RankError, Ranks

LOOPBACK = "127.0.0.1"
_INTERFACE = "GLOO_SOCKET_IFNAME"
_PATIENCE = timedelta(seconds=PATIENCE_SECONDS)


def interface_toward(host: str) -> str:
    """The name of the network interface through which `host` is reached. Nothing is sent."""
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as probe:
            probe.connect(address)
            own = probe.getsockname()[0]
    except OSError as error:
        raise InputError(f"There is no way to the first rank's address, {host}: {error}.") from None
    own = LOOPBACK if ipaddress.ip_address(own).is_loopback else own
    for name, addresses in psutil.net_if_addrs().items():
        if any(address.address == own for address in addresses):
            return name
    raise InputError(f"No network interface has the address {own}. Name one in {_INTERFACE}.")


@contextmanager
def _group(ranks: Ranks, interface: str, store: distributed.Store | None) -> Iterator[Ranks]:
    if distributed.is_initialized():
        raise InputError("This program has a torch process group of its own. Train with the setting cores=1.")
    before, os.environ[_INTERFACE] = os.environ.get(_INTERFACE), interface
    try:
        distributed.init_process_group("gloo", None, _PATIENCE, ranks.count, ranks.number, store)
    except (RuntimeError, ValueError) as error:
        raise RankError(f"The run's {ranks.count} ranks could not meet: {str(error).splitlines()[0]}") from error
    finally:
        os.environ.pop(_INTERFACE)
        os.environ.update({} if before is None else {_INTERFACE: before})
    try:
        yield ranks
    finally:
        distributed.destroy_process_group()


@contextmanager
def local_group(ranks: Ranks, meeting_file: str) -> Iterator[Ranks]:
    """Ranks on this computer find each other through a file, because torch's own server listens on every interface."""
    with _group(ranks, interface_toward(LOOPBACK), distributed.FileStore(meeting_file, ranks.count)):
        yield ranks


@contextmanager
def torchrun_group() -> Iterator[Ranks]:
    """The ranks that `torchrun` describes in the environment. They listen where its `--master-addr` is reached."""
    ranks = Ranks(int(os.environ["RANK"]), int(os.environ["WORLD_SIZE"]))
    with _group(ranks, os.environ.get(_INTERFACE) or interface_toward(os.environ.get("MASTER_ADDR", LOOPBACK)), None):
        yield ranks
