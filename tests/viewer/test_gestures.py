"""What the live view sends and shows, in a real browser."""

import itertools
import threading
from types import SimpleNamespace

import pytest

from tests.browser import chromium_page
from tests.rooms import swept_place
from tldr_robot import run
from tldr_robot.runtime.watch import Inbox

pytest.importorskip("viser")

from tldr_robot.viewer import watcher

FLOOR, FURTHER, WALL, OUTSIDE = (400, 230), (440, 200), (490, 215), (300, 330)
"""Pixels, with the robot at (2, 1) in the first of two rooms."""


class Spy(Inbox):
    """Notes each goal that is accepted, and keeps it from the robot so that the view stays as it is."""

    def take_order(self, pose):
        if order := super().take_order(pose):
            self.taken.append(order.goal)


@pytest.fixture(scope="module")
def view(a1, tmp_path_factory):
    folder, inbox, viewers, ready = tmp_path_factory.mktemp("view"), Spy(), [], threading.Event()
    inbox.taken, viewer = [], watcher.Viewer
    options = {"place": swept_place(folder, a1), "start": (2, 1), "view": True, "inbox": inbox, "quiet": True}
    options["watchers"] = [SimpleNamespace(observe=lambda _: ready.set(), close=list)]
    with pytest.MonkeyPatch.context() as patch, chromium_page(viewport={"width": 900, "height": 500}) as page:
        patch.setattr(watcher, "Viewer", lambda *args, **more: viewers.append(viewer(*args, **more)) or viewers[0])
        thread = threading.Thread(target=run, args=["a1-pretrained"], kwargs=options)
        thread.start()
        try:
            assert ready.wait(120)
            page.set_default_timeout(120_000)
            page.goto(viewers[0].url)
            view = SimpleNamespace(page=page, inbox=inbox, goals=inbox.taken, folder=folder)
            click_until_heard(view)
            yield view
        finally:
            inbox.stop()
            thread.join()


def wait(view, condition, act=lambda: None):
    for count in itertools.count():
        if condition():
            return
        assert count < 200
        act()
        view.page.wait_for_timeout(300)


def click_until_heard(view):
    """A page that has just loaded may not be listening yet."""
    view.page.get_by_text("click the floor", exact=True).wait_for()
    wait(view, lambda: view.goals, lambda: view.page.mouse.click(*FLOOR))
    view.page.wait_for_timeout(1000)
    view.goals.clear()


def begin_drag(page):
    page.keyboard.down("Shift")
    page.mouse.move(*FLOOR)
    page.mouse.down()
    page.mouse.move(*FURTHER, steps=4)
    page.wait_for_timeout(300)


CANCELS = {
    "let go of Shift": lambda page: page.keyboard.up("Shift"),
    "let go of Shift and hold it again": lambda page: (page.keyboard.up("Shift"), page.keyboard.down("Shift")),
    "Escape": lambda page: page.keyboard.press("Escape"),
    "Alt, as in Alt-Tab": lambda page: page.keyboard.press("Alt"),
    "another window": lambda page: page.evaluate("dispatchEvent(new Event('blur'))"),
    "a reload": lambda page: page.reload(),
}


@pytest.mark.parametrize("how", CANCELS)
def test_a_cancelled_drag_sends_nothing_and_the_next_one_counts(view, how):
    page = view.page
    begin_drag(page)
    CANCELS[how](page)
    page.wait_for_timeout(300)
    page.mouse.up()
    page.keyboard.up("Shift")
    page.wait_for_timeout(700)
    assert not view.goals
    if how == "a reload":
        click_until_heard(view)
    begin_drag(page)
    page.mouse.up()
    page.keyboard.up("Shift")
    wait(view, lambda: view.goals)
    assert view.goals.pop().heading is not None and not view.goals


def test_a_click_on_a_wall_is_refused_and_the_newest_event_is_shown(view):
    page, news = view.page, view.page.locator("#news")
    page.mouse.click(*WALL)
    news.get_by_text("That is not the floor").wait_for()
    page.screenshot(path=view.folder / "wall.png")
    page.mouse.click(*OUTSIDE)
    news.get_by_text("A goal was refused").wait_for()
    page.screenshot(path=view.folder / "outside.png")
    assert not view.goals and news.bounding_box()["y"] < 250
    view.inbox.take_order = lambda pose: Inbox.take_order(view.inbox, pose)
    page.mouse.click(*FLOOR)
    news.get_by_text("Reached (").wait_for()
    view.inbox.stop("Ctrl-C")
    page.get_by_text("The run has ended").wait_for()
    page.wait_for_timeout(1500)  # The server has gone by now.
    page.screenshot(path=view.folder / "ended.png")
    assert page.get_by_text("The run has ended").is_visible() and "Ctrl-C" in news.inner_text()
