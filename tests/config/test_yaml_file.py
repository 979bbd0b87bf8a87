import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot import paths
from tldr_robot.config.yaml_file import MAX_BYTES, parse_yaml, read_yaml
from tldr_robot.errors import InputError

A1 = paths.ROBOTS / "a1" / "robot.yaml"


def chain(link, count):
    return "a0: &a0 {k: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {link.replace('*', f'*a{i}')}\n" for i in range(count))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3e-4", 3e-4),
        ("1E6", 1e6),
        ("-.5", -0.5),
        ("\u22122", -2),
        ("1_000", 1000),
        ("010", 10),
        ("0x1F", 31),
        ("'3e-4'", "3e-4"),
        ("1:30", "1:30"),
        ("2026-13-45", "2026-13-45"),
        ("True", True),
        ("", None),
        ("[256, 256]\t", [256, 256]),
    ],
)
def test_a_value_as_typed(text, value):
    found = parse_yaml(text, "--set")
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_anchors_and_merges_survive_windows(tmp_path, encoding):
    text = A1.read_text(encoding="utf-8")
    (tmp_path / "é a.yaml").write_bytes(f"# Modèle\n{text}".replace("\n", "\r\n").encode(encoding))
    assert read_yaml(tmp_path / "é a.yaml") == yaml.safe_load(text)


def test_a_file_is_a_mapping_or_empty(tmp_path):
    file = tmp_path / "f.yaml"
    file.write_bytes(b"\xef\xbb\xbf")
    assert read_yaml(file) == {}
    for data, cause in [
        (b"- 1", "key: value"),
        (b"a: 1\nname: caf\xe9", "line 2: .* UTF-8"),
        (b"#" * (MAX_BYTES + 1), "500 kB"),
    ]:
        file.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_yaml(file)


REFUSED = {
    "line 4: the key 'b' is repeated; it is first on line 2": "a:\n  b: 1\n  c: 2\n  'b': 3\n",
    "line 3: the key 'b' is repeated": "<<: {c: 1}\nb: 1\nb: 2\n",
    "nested deeper": "[" * 100_000,
    "line 1: nested deeper": chain("[*]", 100),
    "alias is inside": "a: &a [1, *a]",
    "an alias is inside": "a: &a {<<: *a}",
    "aliases included": chain("[*, *, *, *, *, *, *, *, *]", 12),
    "values, aliases": chain("{<<: [*, *, *, *, *, *, *, *, *]}", 12),
    "python/object.* is not allowed": "!!python/object/apply:print [1]",
    "not valid YAML: Exceeds": "9" * 5000,
    "not valid YAML: .maybe": "!!bool maybe",
    "line 2: .* tab": "a:\n\tb: 1",
    "#x0007": "a: \a",
    "not valid YAML": '"\\UFFFFFFFF"',
    "must be a name": "[a]: 1",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_yaml_is_refused_with_the_cause(cause):
    with pytest.raises(InputError, match=cause):
        parse_yaml(REFUSED[cause], "f")


names = st.text("abc é:#-1")
scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | names


@given(st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(names, inner), max_leaves=12))
def test_json_reads_back(value):
    assert parse_yaml(json.dumps(value), "f") == value


@given(st.lists(st.sampled_from([*"[]{},'\"\n\t?|=", ": ", "- ", "&a ", "*a", "<<", "!!int ", "!!float ", "1"])))
def test_any_text_gives_plain_data_or_one_line(pieces):
    try:
        json.dumps(parse_yaml("".join(pieces), "f"))
    except InputError as error:
        assert "\n" not in str(error)
