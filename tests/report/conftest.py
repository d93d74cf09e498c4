"""A headless browser that fails a test on any console error or network request."""

import csv
import shutil

import pytest

from epiloom.report import write_report

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser(need):
    from playwright.sync_api import sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    need(chromium, "Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def open_page(browser):
    """open_page(path) gives the page once every figure is drawn."""
    context = browser.new_context(offline=True, viewport={"width": 1300, "height": 900})
    context.set_default_timeout(180_000)
    faults = []

    def load(path):
        page = context.new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        local = (path.as_uri(), "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield load
    context.close()
    assert not faults


@pytest.fixture
def show(open_page, tmp_path):
    def report(*results, **keywords):
        write_report(results, tmp_path / "report.html", force=True, **keywords)
        return open_page(tmp_path / "report.html")

    return report


@pytest.fixture
def download():
    """download(card) gives the rows of the card's CSV file."""

    def rows(card):
        with card.page.expect_download() as saved:
            card.locator("button.download").click()
        with saved.value.path().open(encoding="utf-8-sig", newline="") as file:
            return list(csv.reader(file))

    return rows
