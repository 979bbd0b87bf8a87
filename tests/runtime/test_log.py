import json
import math
from contextlib import closing
from dataclasses import replace

import pytest
from mcap.reader import make_reader

from tests.bundles import make_bundle
from tests.rig import Rig
from tldr_robot.errors import InputError
from tldr_robot.runtime.recording import log as log_module
from tldr_robot.runtime.recording.log import LogWriter, read_log
from tldr_robot.runtime.watch import Watcher
from tldr_robot.session import run


class Keeper(Watcher):
    def __init__(self):
        self.snapshots = []

    def observe(self, snapshot):
        self.snapshots.append(snapshot)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder, keeper = tmp_path_factory.mktemp("log"), Keeper()
    run(make_bundle(folder / "bundle"), [(0, 0)], log=folder / "run.mcap", watchers=[keeper], quiet=True)
    return folder / "run.mcap", keeper.snapshots


def test_it_holds_every_step_and_event(recorded):
    path, snapshots = recorded
    log = read_log(path)
    assert log.complete
    for topic in ("/state", "/command", "/navigation", "/timing"):
        assert [row["time"] for row in log.messages[topic]] == pytest.approx([s.time for s in snapshots])
    for angles, snapshot in zip(log.series("/state", "joint_position")[1], snapshots, strict=True):
        assert angles == pytest.approx(snapshot.reading.joint_position, abs=1e-6)
    assert [row["kind"] for row in log.messages["/events"]] == ["state", "arrived", "state"]


def test_an_indexed_reader_finds_json_that_fits_its_schema(recorded):
    kinds = {"number": (int, float), "string": str, "array": list, "object": dict, "boolean": bool}
    with recorded[0].open("rb") as file:
        reader = make_reader(file)
        messages = list(reader.iter_messages())
        assert reader.get_summary().statistics.message_count == len(messages) > 200
    for schema, channel, message in messages:
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        properties = json.loads(schema.data)["properties"]
        assert all(isinstance(v, kinds[properties[k]["type"]]) for k, v in json.loads(message.data).items())


def test_a_log_cut_anywhere_gives_what_came_before(recorded, tmp_path):
    data, steps = recorded[0].read_bytes(), []
    for size in range(len(data) - 1, len(data) // 2, -997):
        (tmp_path / "cut.mcap").write_bytes(data[:size])
        log = read_log(tmp_path / "cut.mcap")
        assert not log.complete
        steps.append(len(log.messages["/command"]))
    assert steps == sorted(steps, reverse=True)
    assert steps[0] == len(recorded[1]) > steps[-1] > 0


def test_what_is_not_finite_is_left_out(recorded, tmp_path):
    writer = LogWriter(tmp_path / "nan.mcap", read_log(recorded[0]).manifest, {})
    writer.observe(replace(recorded[1][0], pose=(math.nan, 0, 0), steps_to_go=math.inf))
    writer.close()
    assert set(read_log(tmp_path / "nan.mcap").messages["/navigation"][0]) == {
        "odometry",
        "time",
        "true_pose",
        "goal",
        "reached",
    }


def test_a_robots_modes_and_error_words_are_logged(a1, recorded, tmp_path):
    rig, writer = Rig(a1), LogWriter(tmp_path / "a.mcap", read_log(recorded[0]).manifest, {})
    rig.when("standing up", lambda: rig.robot.set(mode=[10] * 11 + [8], error=[0] * 22 + [4, 525], sticks=(1, 0, 0, 0)))
    rig.run(recorded[0].parent / "bundle", watchers=[writer])
    writer.close()
    log = read_log(tmp_path / "a.mcap")
    first, last = log.messages["/health"][0], log.messages["/health"][-1]
    assert [first["motor_mode"][11], *(last[f"motor_{key}"][11] for key in ("mode", "error", "reserve"))] == [
        10,
        8,
        4,
        525,
    ]
    assert last["sticks"] == [1, 0, 0, 0]
    assert log.messages["/command"][-1]["kd"] == [1] * 12


def test_a_log_is_never_overwritten(recorded):
    path, before = recorded[0], recorded[0].read_bytes()
    with pytest.raises(InputError, match="already exists"):
        run(path.parent / "bundle", [(0, 0)], log=path)
    assert path.read_bytes() == before


def test_a_full_disk_costs_the_log_and_not_the_run(recorded, tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(log_module.os, "fsync", full)
    assert run(recorded[0].parent / "bundle", [(0, 0)], log=tmp_path / "a.mcap", quiet=True)["reached"] == 1
    assert "No space left" in capsys.readouterr().err


def test_other_files_and_newer_formats_are_refused(recorded, tmp_path, monkeypatch):
    (tmp_path / "notes.mcap").write_text("not a log")
    with pytest.raises(InputError, match="not a log"):
        read_log(tmp_path / "notes.mcap")
    manifest = read_log(recorded[0]).manifest
    with monkeypatch.context() as later:
        later.setattr(log_module, "FORMAT", log_module.FORMAT + 1)
        with closing(LogWriter(tmp_path / "new.mcap", manifest, {})) as writer:
            writer.observe(recorded[1][0])
    with pytest.raises(InputError, match="Upgrade"):
        read_log(tmp_path / "new.mcap")


def test_no_schema_has_an_array_of_arrays_which_lichtblick_rejects(recorded):
    def nested(schema):
        inner = [*schema.get("properties", {}).values(), *filter(None, [schema.get("items")])]
        return schema.get("items", {}).get("type") == "array" or any(map(nested, inner))

    with recorded[0].open("rb") as file:
        schemas = [json.loads(schema.data) for schema in make_reader(file).get_summary().schemas.values()]
    assert len(schemas) > 9 and not any(map(nested, schemas))
