"""The command line as a whole, and the pages that describe it."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from tldr_robot.cli import app, main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def call(monkeypatch, capsys, *words):
    monkeypatch.setattr(sys, "argv", ["tldr-robot", *words])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code, *capsys.readouterr()


def test_help_imports_nothing_heavy():
    heavy = "{'torch', 'numpy', 'mujoco', 'pydantic', 'onnxruntime'}"
    code = f"import sys, tldr_robot.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("words", [["-m", "tldr_robot", "run", "--goal", "1,0"], [ROOT / "export/drive.py"]])
def test_onnx_runtimes_telemetry_is_off_before_it_is_imported(words, tmp_path):
    (tmp_path / "onnxruntime.py").write_text("import os; print(os.getenv('ORT_DISABLE_TELEMETRY')); raise SystemExit")
    environment = {key: value for key, value in os.environ.items() if key != "ORT_DISABLE_TELEMETRY"}
    answer = subprocess.check_output([sys.executable, *words], env=environment | {"PYTHONPATH": str(tmp_path)})
    assert answer.split() == [b"1"]


def test_shell_completion():
    asking = {
        "_TLDR_ROBOT_COMPLETE": "complete_bash",
        "COMP_WORDS": "tldr-robot pretrain --mi",
        "COMP_CWORD": "2",
    }
    answer = subprocess.check_output([sys.executable, "-m", "tldr_robot"], env=os.environ | asking, text=True)
    assert answer.split() == ["--minutes"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pretrain a2", "Unknown task 'a2'"),
        ("pretrain robots/mine", "no robot.yaml"),
        ("pretrain a1 --minutes 1 --steps 5", "not both"),
        ("pretrain a1 --minutes nan", "minutes"),
        ("pretrain a1 --set sac.widht=3", "Did you mean 'width'"),
        ("pretrain a1 --set sac.width", "KEY=VALUE"),
        ("pretrain a1 --set collect.replay_size=1e12", "GB"),
        ("pretrain a1 --method tdlr", "Did you mean 'tldr'"),
        ("pretrain a1 --safety uprite", "Did you mean 'upright'"),
        ("pretrain a1 --set fade_in=[powr]", "Did you mean 'power'"),
        ("pretrain a1 --config absent.yaml", "absent.yaml"),
        ("pretrain a1 --resume", "no run of a1"),
        ("pretrain point --safety upright", "need a body"),
        ("export", "There is no run"),
        ("export .", "not a run"),
    ],
)
def test_bad_input_gets_a_line_and_leaves_nothing_behind(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    status, _, err = call(monkeypatch, capsys, *words.split())
    assert status == 2 and message in err and len(err.splitlines()) <= 2
    assert not list(tmp_path.iterdir())


def test_list(monkeypatch, capsys):
    status, out, _ = call(monkeypatch, capsys, "list")
    assert status == 0 and {"a1", "point", "tldr", "paper", "upright", "a1-pretrained"} <= set(out.split())


@pytest.mark.parametrize("columns", [60, 80])
def test_help_gives_every_commands_summary_whole(columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    status, out, _ = call(monkeypatch, capsys, "--help")
    assert status == 0 and max(map(len, out.splitlines())) <= columns
    for command in typer.main.get_command(app).commands.values():
        assert "".join(command.help.split("\n\n")[0].split()) in "".join(out.split())


def test_the_reference_pages_are_up_to_date():
    for file, page in runpy.run_path(str(ROOT / ".ci/reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / file).read_text(encoding="utf-8") == page(), "Run python .ci/reference.py."


def test_every_page_is_in_the_sites_menu():
    menu = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").partition("\nnav:")[2]
    assert set(re.findall(r"[\w-]+\.md", menu)) == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_commands_parse_and_its_links_lead_somewhere(page):
    text, commands = page.read_text(encoding="utf-8"), typer.main.get_command(app).commands
    for line in re.findall(r"^(?:\.venv/bin/)?tldr-robot (\w.*)$", text.replace("\\\n", ""), re.M):
        name, *words = shlex.split(line, comments=True)
        known = {option for parameter in commands[name].params for option in parameter.opts + parameter.secondary_opts}
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= known, line
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
