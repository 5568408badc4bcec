"""A real browser for the report."""

import os
import shutil

import pytest
from playwright.sync_api import Error, sync_playwright


def installed_browser():
    """The path of Chromium, or None to let Playwright look for its own."""
    for name in (os.environ.get("NETSIM_BROWSER", "chromium"), "chromium-browser", "google-chrome"):
        path = shutil.which(name)
        if path:
            return path
    return None


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=installed_browser())
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("the report's browser tests need Chromium on the PATH, or its path in NETSIM_BROWSER")
        yield launched
        launched.close()


@pytest.fixture
def visit(browser, cli, tmp_path):
    """Opens a folder's report 800 pixels wide. Any error, dialog or request for anything else fails the test."""
    page = browser.new_page(viewport={"width": 800, "height": 900})
    problems = []

    def on_console(message):
        if message.type == "error":
            problems.append(message.text)

    def on_dialog(dialog):
        problems.append("dialog")
        dialog.dismiss()

    def on_request(request):
        is_within_the_page = request.url.startswith(("data:", "blob:"))
        if not is_within_the_page and not request.is_navigation_request():
            problems.append(request.url)

    page.on("console", on_console)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", on_dialog)
    page.on("request", on_request)

    def open_report(folder, *options):
        file = tmp_path / cli("report", folder, *options).stdout.strip()
        page.goto(file.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 800
        return page

    yield open_report
    page.close()
    assert problems == []
