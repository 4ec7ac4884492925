import os
import shutil
from pathlib import Path

from playwright.sync_api import expect


def chromium_path():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    return os.environ.get("CHROMIUM") or next(found, None)


def launch_chromium(playwright):
    return playwright.chromium.launch(executable_path=chromium_path(), args=["--enable-unsafe-swiftshader"])


def new_project(page, name):
    page.get_by_role("link", name="New project").click()
    page.get_by_label("Name").fill(name)
    page.get_by_role("button", name="Make the project").click()
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    page.wait_for_load_state()


def open_tab(page, name):
    """Show one part of an experiment's page."""
    tab = page.locator("[data-tabs]").get_by_role("link", name=name)
    expect(page.locator("[data-tabs] [aria-current]")).to_have_count(1)
    tab.click()


def download(page, locator):
    with page.expect_download() as started:
        locator.click()
    return Path(started.value.path()).read_bytes()


def assert_figures_are_drawn(page, least):
    expect(page.locator("[data-figure]:visible").first).to_be_visible()
    expect(page.locator("[aria-busy=true]:visible")).to_have_count(0)
    drawn = page.locator("[data-figure]:visible:has(.trace, .hm image, canvas, tbody tr)").count()
    assert drawn == page.locator("[data-figure]:visible").count() >= least
    assert page.locator(".no-webgl, [data-title*=Cloud], [data-title*=Share]").count() == 0
