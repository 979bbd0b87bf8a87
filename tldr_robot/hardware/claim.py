"""Keeping two programs on this computer from doing what only one may."""

import socket
import sys

from tldr_robot.errors import InputError


def claim(name: str, refusal: str) -> socket.socket:
    """Hold `name` until the result is closed, or raise InputError with `refusal` if someone else holds it.

    The claim is a name in Linux's abstract socket space, which the system frees however its holders end.
    """
    held = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        if sys.platform == "linux":
            held.bind(f"\0tldr-robot/{name}")
    except OSError:
        held.close()
        raise InputError(refusal) from None
    return held
