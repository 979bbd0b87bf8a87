"""The learning methods by name. Each is a module whose `METHOD` is the class, and nothing is imported until asked."""

from importlib import import_module
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, NamedTuple

from tldr_robot.errors import choose

if TYPE_CHECKING:
    from tldr_robot.learn.method import Method

ENTRY_POINTS = "tldr_robot.methods"


class Listed(NamedTuple):
    module: str
    groups: tuple[str, ...]
    """Those of `METHOD_GROUPS` that it reads. A run by PPO reads `ppo` in place of `sac`."""
    about: str


METHOD_GROUPS = {"sac", "ppo", "metra", "auxiliary", "world"}
METHODS = {
    "tldr": Listed("tldr", (), "TLDR: one encoder chooses the goals and rewards both policies"),
    "metra": Listed("baselines.metra", ("sac", "metra"), "METRA: skills that each go far in one direction of φ"),
    "lexa": Listed("baselines.lexa", ("world",), "LEXA: an explorer and an achiever, trained in a world model"),
    "peg": Listed("baselines.peg", ("world",), "PEG: LEXA's model, with goals that are planned for the explorer"),
    "apt": Listed("baselines.apt", ("sac", "auxiliary"), "APT: seek states that are far from their neighbours"),
    "rnd": Listed("baselines.rnd", ("sac", "auxiliary"), "RND: seek states where a random network is hard to imitate"),
    "disagreement": Listed("baselines.disagreement", ("sac", "auxiliary"), "Seek steps on which models disagree"),
}


def list_methods() -> dict[str, str]:
    """Each name, and a line about it."""
    installed = dict.fromkeys(entry_points(group=ENTRY_POINTS).names, "From an installed package")
    return installed | {name: listed.about for name, listed in METHODS.items()}


def find_method(name: str) -> type["Method"]:
    name = choose("method", name, list_methods())
    if name in METHODS:
        return import_module(f"tldr_robot.learn.{METHODS[name].module}").METHOD
    return entry_points(group=ENTRY_POINTS)[name].load()
