"""A script written against the release's command line keeps working. A default may improve."""

import pytest

from tests.released import surface
from tests.released.surface import RELEASE, call, lost

RELEASED = surface.recorded()


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_arguments_and_flags(name):
    released, today = RELEASED["commands"][name], surface.commands()[name]
    assert set(released["flags"]) <= set(today["flags"]) and len(released["arguments"]) <= len(today["arguments"])
    for old, new in [(released["flags"], today["flags"]), [dict(enumerate(c["arguments"])) for c in (released, today)]]:
        for key, about in new.items():
            before = old.get(key, about | {"required": False})
            assert about["required"] <= before["required"], f"{key} has become required"
            assert about["repeats"] >= before["repeats"], f"{key} can no longer be repeated"
            assert about.get("takes_value") == before.get("takes_value"), key


def test_tasks_methods_presets_and_safety_rewards():
    today = surface.listed()
    for title, names in RELEASED["listed"].items():
        assert set(names) <= set(today[title])


@pytest.mark.parametrize("line", RELEASED["command_lines"])
def test_exit_status_and_json_keys(line, workspace):
    released, today = RELEASED["command_lines"][line], surface.outcome(line)
    assert today["status"] == released["status"]
    assert not lost(released["keys"], today["keys"])


def test_check_run_and_the_log_on_an_emulated_a1(workspace):
    released, today = RELEASED["emulator"], surface.on_the_emulator("new.mcap")
    assert not lost(released["check"], today["check"])
    assert today["run"]["status"] == released["run"]["status"]
    assert not lost(released["run"]["keys"], today["run"]["keys"])
    assert not lost(surface.log_contents(RELEASE / "a1.mcap")[0], surface.log_contents("new.mcap")[0])


def test_every_limit_can_be_set_and_a_new_log_has_the_released_fields(workspace):
    fields, record = surface.log_contents(RELEASE / "sim.mcap")
    limits = {key: 4 if value is None else value for key, value in record["settings"]["limits"].items()}
    limits |= {"power": 400}
    flags = " ".join(f"--limit {key}={value}" for key, value in limits.items())
    assert len(limits) == 7 and call(f"run walker --goal 0.5,0 --log new.mcap {flags}")[0] == 0
    new_fields, new_record = surface.log_contents("new.mcap")
    assert not lost(limits, new_record["settings"]["limits"])
    assert not lost(fields, new_fields)
    assert not lost(surface.keys(record["settings"]), surface.keys(new_record["settings"]))
