import csv
import shutil
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from tests.browser import chromium_page
from tests.trainers import TINY
from tldr_robot import pretrain
from tldr_robot.cli import app
from tldr_robot.report.run_plots import across_seeds, share_figure
from tldr_robot.report.runs import Record

NAME = '=1+1 $\\oops$ <img src=x onerror="document.title=1">'


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    for name, options in {NAME: {}, "b": {"seed": 1}, "c": {"method": "rnd"}}.items():
        pretrain("pointmaze-large", steps=400, out=folder / name, overrides=TINY, quiet=True, **options)
    shutil.copytree(folder / "c", folder / "unsaved")
    (folder / "unsaved" / "checkpoint.npz").unlink()
    (folder / "unsaved" / "metrics.jsonl").unlink()
    result = CliRunner().invoke(app, ["report", str(folder), "--out", str(folder / "page.html")])
    assert result.exit_code == 0, result.exception
    return folder / "page.html"


def test_the_csv_has_every_row_and_no_formula(page):
    with page.with_suffix(".csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["run"], row["seed"], row["setting/method"], row["steps"]) for row in rows] == [
        (f"'{NAME}", "0", "tldr", "400"),
        ("b", "1", "tldr", "400"),
        ("c", "0", "rnd", "400"),
    ]


def test_a_browser_shows_names_as_text_and_fetches_nothing(page):
    with chromium_page() as tab:
        requests = []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(page.as_uri())
        assert tab.title() == "4 runs" and tab.locator("td").all_inner_texts()[:3] == [NAME, "0, 1", "400"]
        assert tab.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)") == [1100] * 5
        assert all(tab.locator("td").all_inner_texts()[:8]) and "none" not in tab.locator("td").all_inner_texts()[:8]
        assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]


def test_seeds_are_compared_only_as_far_as_all_of_them_got():
    records = [
        SimpleNamespace(rows=[{"x": x, "y": slope * x} for x in xs]) for slope, xs in ((1, [0, 2, 9]), (3, [0, 4]))
    ]
    places, values = across_seeds(records, "x", "y")
    assert places.tolist() == [0, 2, 4] and values.tolist() == [[0, 2, 4], [0, 6, 12]]


def test_the_scores_are_those_of_the_policy_that_is_exported():
    rows = [
        {"steps": 1},
        *({"steps": steps, "validation/score": score} for steps, score in ((2, 0.9), (3, 0.9), (4, 0.1))),
    ]
    for scoring, steps in (("best", 3), ("paper", 4)):
        run = SimpleNamespace(settings=SimpleNamespace(scoring=scoring))
        assert Record(run, rows, {}).validation["steps"] == steps


def test_the_safety_rewards_shares_are_of_their_sizes_with_the_largest_first():
    rows = [{"steps": 1, "safety/a": -3, "safety/b": -1}, {"steps": 2, "safety/a": -1, "safety/b": 4, "coverage": 9}]
    bars = share_figure(SimpleNamespace(rows=rows)).axes[1]
    assert [bar.get_width() for bar in bars.patches] == [80, 20]
    assert [label.get_text() for label in bars.get_yticklabels()] == ["b", "a"]
