"""A real browser for the report."""

import os
import shutil

import pytest
from playwright.sync_api import Error, sync_playwright


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("NETSIM_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=next(filter(None, map(shutil.which, names)), None))
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("the report's browser tests need Chromium on the PATH, or its path in NETSIM_BROWSER")
        yield launched
        launched.close()


@pytest.fixture
def visit(browser, cli, tmp_path):
    """Opens a folder's report 800 pixels wide. Any error, dialog or request for anything else fails the test."""
    page, problems = browser.new_page(viewport={"width": 800, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", lambda dialog: (problems.append("dialog"), dialog.dismiss()))
    page.on(
        "request", lambda r: r.url.startswith(("data:", "blob:")) or r.is_navigation_request() or problems.append(r.url)
    )

    def open_report(folder, *options):
        page.goto((tmp_path / cli("report", folder, *options).stdout.strip()).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 800
        return page

    yield open_report
    page.close()
    assert problems == []
