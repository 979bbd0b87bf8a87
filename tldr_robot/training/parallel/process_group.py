"""Bringing up torch's process group. It listens on loopback, or on the one address that the user has named."""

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
from tldr_robot.training.parallel.nodes import LOOPBACK

_INTERFACE = "GLOO_SOCKET_IFNAME"
_PATIENCE = timedelta(seconds=PATIENCE_SECONDS)


def interface_toward(host: str) -> str:
    """The name of the network interface through which `host` is reached. Nothing is sent."""
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.connect((host, 9))
            own = probe.getsockname()[0]
    except OSError as error:
        raise InputError(f"There is no way to the first node's address, {host}: {error}.") from None
    own = LOOPBACK if ipaddress.ip_address(own).is_loopback else own
    for name, addresses in psutil.net_if_addrs().items():
        if any(address.address == own for address in addresses):
            return name
    raise InputError(f"No network interface has the address {own}.")


@contextmanager
def _meeting() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError) as error:
        raise RankError(f"The run's ranks could not meet: {str(error).splitlines()[0]}") from error


def open_store(host: str, port: int, serve: bool = False) -> distributed.Store:
    """Where several computers meet. It is given its socket, because left to itself it listens on every interface."""
    try:
        listening = socket.create_server((host, port)).detach() if serve else None
    except OSError as error:
        raise InputError(f"Node 0 cannot listen on {host}:{port}: {error.strerror}. See --master-addr.") from None
    with _meeting():
        return distributed.TCPStore(host, port, None, serve, _PATIENCE, False, master_listen_fd=listening)


def count_ranks(store: distributed.Store, node: int, nodes: int, own: int) -> list[int]:
    """The number of ranks on each node, once all nodes have said theirs."""
    with _meeting():
        store.set(f"ranks/{node}", str(own))
        return [int(store.get(f"ranks/{other}")) for other in range(nodes)]


@contextmanager
def group(ranks: Ranks, store: distributed.Store | str, host: str) -> Iterator[Ranks]:
    """Join the others, on the interface that reaches `host`. On one computer, the `store` is a file's path."""
    if distributed.is_initialized():
        raise InputError("This program has a torch process group of its own. Train with the setting cores=1.")
    before, os.environ[_INTERFACE] = os.environ.get(_INTERFACE), interface_toward(host)
    try:
        with _meeting():
            store = distributed.FileStore(store, ranks.count) if isinstance(store, str) else store
            distributed.init_process_group("gloo", None, _PATIENCE, ranks.count, ranks.number, store)
    finally:
        os.environ.pop(_INTERFACE)
        os.environ.update({} if before is None else {_INTERFACE: before})
    try:
        yield ranks
    finally:
        distributed.destroy_process_group()
