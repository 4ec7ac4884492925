import pytest

from tests.system.browsing import chromium_path, launch_chromium
from tests.system.processes import serving


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process takes all the tests that share the portal, so that it is started once."""
    for item in items:
        if "portal" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("portal"))


@pytest.fixture(scope="session")
def portal(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("portal")) as started:
        started.make_project("Demo")
        yield started


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        pytest.skip("No Chromium on PATH, and CHROMIUM does not name one")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=150_000)
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture
def new_tab(browser):
    """Each is another person's. A console error fails the test, unless the test clears the tab's `errors`."""
    opened = []

    def open_tab():
        context = browser.new_context(viewport={"width": 1280, "height": 800})
        context.set_default_timeout(150_000)
        opened.append(page := context.new_page())
        page.errors = []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        return page

    yield open_tab
    for page in opened:
        page.context.close()
    assert [error for page in opened for error in page.errors] == []


@pytest.fixture
def tab(new_tab):
    return new_tab()


@pytest.fixture
def page(tab, portal):
    tab.goto(portal.link)
    return tab
