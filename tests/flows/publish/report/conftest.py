import shutil

import pytest
from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


# Playwright's event loop must be gone before the tests of other modules start theirs.
@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("no Chromium is on PATH, so the report is not tested in a browser")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser):
    """Opens a plant's report. Any console message, error, dialog or request fails the test."""
    context = browser.new_context()
    complaints = []

    def show(plant, width=1280):
        address = (plant.root / "out" / "report.html").as_uri()
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(what))
        page.on("request", lambda request: request.url == address or complaints.append(request))
        page.goto(address)
        return page

    yield show
    context.close()
    assert not complaints
