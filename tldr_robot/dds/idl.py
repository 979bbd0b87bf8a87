"""Declaring a message's type, and turning a message into plain CDR and back."""

import struct
from typing import Any

from cyclonedds.idl import Endianness, make_idl_struct


def message_type(name: str, /, **fields: Any) -> Any:
    """A dataclass for a final struct with no keys. `nav_msgs/Path` is `nav_msgs::msg::dds_::Path_` in DDS.

    Declare every 8-bit field as a `byte`. As a `uint8` it changes the type's hash, and Cyclone 0.10.2 then crashes.
    """
    package, _, short = name.partition("/")
    return make_idl_struct(short, f"{package}::msg::dds_::{short}_", fields)


def type_name(kind: Any) -> str:
    """The name of a `message_type` in DDS."""
    return kind.__idl_typename__


def type_hashes(kind: Any) -> tuple[str, str]:
    """The minimal and the complete XTypes hash of a `message_type`, which peers compare with their own."""
    info = kind.__idl__.get_type_info()
    minimal, complete = (part.typeid_with_size.type_id.equivalence_hash.hex() for part in (info.minimal, info.complete))
    return minimal, complete


def encode(message: Any) -> bytes:
    """Little-endian plain CDR, with its four bytes of header."""
    return bytes(message.serialize(endianness=Endianness.Little, use_version_2=False))


def decode(kind: Any, data: bytes) -> Any:
    """The message of type `kind` in `data`, which may be any bytes. Raises ValueError if there is none."""
    if data[:2] not in (b"\0\0", b"\0\1", b"\0\6", b"\0\7"):  # Plain CDR of either version and byte order.
        raise ValueError("it is not plain CDR")
    try:
        return kind.deserialize(data)
    except (struct.error, UnicodeError):
        raise ValueError(f"it is not a whole {kind.__name__}") from None
