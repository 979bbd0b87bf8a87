"""A DDS participant whose readers and writers carry packed bytes.

The library's codec is left out of the path. It is too slow for 500 Hz, and one message that it cannot read would
lose all the others that were taken with it.
"""

from functools import cache
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication
from cyclonedds.core import DDSException, InstanceState
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration

from tldr_robot.dds.network import Network
from tldr_robot.errors import InputError

_domains: "WeakValueDictionary[Network, Domain]" = WeakValueDictionary()
_MOST_NEWS = 200


class Channel(NamedTuple):
    """A topic, and how one end uses it.

    Attributes:
        topic: Its name in DDS.
        kind: Its `idl.message_type`.
        reliable: Whether lost messages are sent again. A reliable reader hears only reliable writers.
        latched: Whether a late reader gets the last messages. A latched reader hears only latched writers.
        depth: How many messages wait, before the oldest is dropped.
        user_data: What discovery tells peers about this end.
    """

    topic: str
    kind: Any
    reliable: bool = True
    latched: bool = False
    depth: int = 1
    user_data: bytes = b""


class _Packed:
    """Stands where the library expects a message."""

    def __init__(self, data: bytes) -> None:
        self.data = data

    def serialize(self, **_: object) -> bytes:
        return self.data

    @classmethod
    def deserialize(cls, data: bytes) -> "_Packed":
        return cls(data)

    deserialize_key = deserialize


@cache
def _packed(kind: Any) -> Any:
    return type(kind.__name__, (_Packed,), {"__idl__": kind.__idl__})


class _End:
    def __init__(self, entity: Any) -> None:
        self._entity = entity
        self.guid: bytes = entity.guid.bytes

    def close(self) -> None:
        self._entity = None  # The library deletes an entity with its last reference.


class Writer(_End):
    @property
    def matched(self) -> int:
        """How many readers have been found."""
        return self._entity.get_publication_matched_status().current_count

    def write(self, data: bytes) -> None:
        """Send CDR bytes, header included, without blocking. Raises OSError if DDS refuses them."""
        try:
            self._entity.write(self._entity.data_type(data))
        except DDSException as error:
            raise OSError(0, f"DDS error {error.code}") from None


class Reader(_End):
    @property
    def matched(self) -> int:
        """How many writers have been found."""
        return self._entity.get_subscription_matched_status().current_count

    def take(self, most: int = 1) -> list[bytes]:
        """Up to `most` of the waiting messages, oldest first, without blocking."""
        return [sample.data for sample in self._entity.take(most) if isinstance(sample, _Packed)]


class Participant:
    """It never hears its own writers. Raises InputError if it cannot join `network`.

    `settings` is more of Cyclone's XML. It counts only for the first participant of a domain in this process.
    """

    def __init__(self, network: Network, settings: str = "") -> None:
        self._ends: list[_End] = []
        self._discovery: Any = None
        self._published: dict[int, tuple[str, str]] = {}
        try:
            # Without a domain of our own making, the library would make one with its default configuration.
            with network.confining():
                self._domain: Any = _domains.get(network) or Domain(network.domain, network.configuration + settings)
                self._participant: Any = DomainParticipant(network.domain)
            _domains[network] = self._domain
        except DDSException:
            raise InputError(
                f"DDS cannot use domain {network.domain} on {network.interface}. The interface may be down or have no "
                "IPv4 address, or this process already uses that domain in another way."
            ) from None
        self.guid: bytes = self._participant.guid.bytes

    def writer(self, channel: Channel) -> Writer:
        self._ends.append(writer := Writer(self._open(DataWriter, channel)))
        return writer

    def reader(self, channel: Channel) -> Reader:
        self._ends.append(reader := Reader(self._open(DataReader, channel)))
        return reader

    def published(self) -> set[tuple[str, str]]:
        """The topic and the type's name of each writer that others have now."""
        self._discovery = self._discovery or BuiltinDataReader(self._participant, BuiltinTopicDcpsPublication)
        for news in self._discovery.take(_MOST_NEWS):
            if news.sample_info.instance_state != InstanceState.Alive:
                self._published.pop(news.sample_info.instance_handle, None)
            elif news.participant_key.bytes != self.guid:
                self._published[news.sample_info.instance_handle] = news.topic_name, news.type_name
        return set(self._published.values())

    def close(self) -> None:
        """Leave the domain. Its readers and writers can no longer be used."""
        for end in self._ends:
            end.close()
        self._discovery = self._participant = self._domain = None

    def _open(self, end: Any, channel: Channel) -> Any:
        policies: list[Any] = [
            Policy.Reliability.Reliable(duration(seconds=0)) if channel.reliable else Policy.Reliability.BestEffort,
            Policy.Durability.TransientLocal if channel.latched else Policy.Durability.Volatile,
            Policy.History.KeepLast(channel.depth),
            Policy.IgnoreLocal.Participant,
        ]
        if channel.user_data:
            policies.append(Policy.Userdata(channel.user_data))
        topic = Topic(self._participant, channel.topic, _packed(channel.kind))
        return end(self._participant, topic, Qos(*policies))
