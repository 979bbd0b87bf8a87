from contextlib import closing

import pytest

pytest.importorskip("cyclonedds")

from cyclonedds.idl.types import int32

from tests.loopback import NETWORK, eventually
from tldr_robot.dds.idl import decode, encode, message_type
from tldr_robot.dds.participant import Channel, Participant

Note = message_type("test_msgs/Note", number=int32, text=str)


@pytest.fixture
def pair():
    with closing(Participant(NETWORK)) as one, closing(Participant(NETWORK)) as other:
        yield one, other


def test_a_participant_hears_others_and_not_itself(pair):
    channel = Channel("notes", Note, depth=2)
    own, heard = (participant.reader(channel) for participant in pair)
    writer = pair[0].writer(channel)
    assert eventually(lambda: writer.matched) == 1
    for number in range(3):
        writer.write(encode(Note(number, "é")))
    assert [decode(Note, data) for data in heard.take(10)] == [Note(1, "é"), Note(2, "é")]
    assert own.take() == []
    pair[0].close()
    assert heard.take() == [] and heard.matched == 0


def test_a_late_reader_gets_a_latched_message(pair):
    channel = Channel("latched", Note, latched=True)
    pair[0].writer(channel).write(encode(Note(7, "")))
    assert decode(Note, eventually(pair[1].reader(channel).take)[0]).number == 7


def test_the_environment_cannot_replace_the_configuration(monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", "<this is not XML")
    Participant(NETWORK._replace(domain=NETWORK.domain + 1)).close()
