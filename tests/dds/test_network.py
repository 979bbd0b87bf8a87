"""Nothing here starts a participant: the configurations are only read."""

import sys
from xml.etree import ElementTree

import pytest

from tldr_robot.dds import network
from tldr_robot.dds.network import Network, parse_domain, parse_interface, require_dds
from tldr_robot.errors import InputError


@pytest.fixture(autouse=True)
def made_up_interfaces(monkeypatch):
    monkeypatch.setattr(network, "interfaces", lambda: ["lo", 'made"up0'])


def test_the_default_is_loopback_with_no_multicast():
    xml = ElementTree.fromstring(Network(5).configuration)
    assert [element.attrib for element in xml.iter("NetworkInterface")] == [{"address": "127.0.0.1"}]
    assert [element.attrib for element in xml.iter("Peer")] == [{"address": "127.0.0.1"}]
    assert xml.findtext(".//AllowMulticast") == "false" and xml.find(".//Tracing") is None


def test_a_named_interface_is_the_only_one():
    xml = ElementTree.fromstring(Network(5, parse_interface(' made"up0 ')).configuration)
    assert [element.attrib for element in xml.iter("NetworkInterface")] == [{"name": 'made"up0'}]


@pytest.mark.parametrize("name", ["lo", "lo0", "LocalHost", "127.0.0.1"])
def test_every_spelling_of_loopback_is_loopback(name):
    assert Network(5, parse_interface(name)).configuration == Network(5).configuration


@pytest.mark.parametrize("name", ["", "auto", "nothing0"])
def test_an_unknown_interface_is_refused_with_the_list(name):
    with pytest.raises(InputError, match='Choose from: lo, made"up0'):
        parse_interface(name)


@pytest.mark.parametrize("text", ["", "-1", "233", "1.5", "x", "9" * 5000, True])
def test_a_bad_domain_is_refused(text):
    with pytest.raises(InputError, match="--ros must be a DDS domain from 0 to 232"):
        parse_domain(text, "--ros")


def test_without_the_package_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cyclonedds", None)
    with pytest.raises(InputError, match=r"needs cyclonedds.*pip install"):
        require_dds()
