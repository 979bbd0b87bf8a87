"""Headless Chromium, kept from talking to anything but the page."""

import shutil
from contextlib import contextmanager

import pytest

QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"


@contextmanager
def chromium_page(**options):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    flags = [*QUIET.split(), "--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        pytest.importorskip("playwright.sync_api").sync_playwright() as driver,
        driver.chromium.launch(executable_path=chromium, args=flags) as browser,
    ):
        yield browser.new_page(**options)
