"""The computers of one run."""

import ipaddress
import os
import socket
from dataclasses import dataclass

from tldr_robot.errors import InputError

LOOPBACK, PORT = "127.0.0.1", 29500


@dataclass(frozen=True)
class Nodes:
    """How many computers train, which of them this one is, and where the first one listens."""

    count: int = 1
    number: int = 0
    host: str = LOOPBACK
    port: int = PORT

    @classmethod
    def parse(cls, count: int, number: int, address: str | None) -> "Nodes":
        """From `--nodes`, `--node-rank` and `--master-addr`."""
        if "TORCHELASTIC_RUN_ID" in os.environ:
            raise InputError(
                "torchrun opens a port on every network interface. Run this command without it, once on each "
                "computer, and add: --nodes COUNT --node-rank NUMBER --master-addr FIRST_HOST"
            )
        if not 0 <= number < count or (count > 1) != (address is not None):
            raise InputError("Several computers need --nodes COUNT, --node-rank from 0 to COUNT - 1 and --master-addr.")
        if address is None:
            return cls()
        name, _, port = address.partition(":")
        try:
            host = socket.gethostbyname(name)
            if ipaddress.ip_address(host).is_unspecified or not 0 < int(port or PORT) < 2**16:
                raise ValueError
        except (OSError, ValueError):
            raise InputError(f"--master-addr is the first computer's own HOST[:PORT], not {address!r}.") from None
        return cls(count, number, host, int(port or PORT))


ALONE = Nodes()
