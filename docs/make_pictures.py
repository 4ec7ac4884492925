"""Make the manual's pictures by following the tutorial in Chromium: `python -m docs.make_pictures [FOLDER]`."""

import io
import os
import sys
import uuid
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, urlsplit

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.system.browsing import download, launch_chromium, new_project
from tests.system.processes import hfimaging, serving

SEQUENCES = 31
PLOT_LEFT, PLOT_TOP, PLOT_MARGINS = 46, 18, 54
"""The viewer's margins around its traces, in pixels."""


class Album:
    def __init__(self, page, folder):
        self._page, self._folder = page, folder

    def keep(self, name, picture):
        """A palette of 256 colours makes the file a third as large, and looks the same."""
        picture.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(self._folder / f"{name}.png", optimize=True)

    def shoot(self, name, locator=None):
        expect(self._page.locator("[aria-busy=true]:visible")).to_have_count(0)
        self._page.mouse.move(0, 0)
        self.keep(name, Image.open(io.BytesIO((locator or self._page).screenshot())))


def upload_and_analyse(page, album, sample):
    new_project(page, "Tutorial")
    page.locator("input[name=folder]").set_input_files(sample)
    page.get_by_role("button", name="Analyse everything").click()
    expect(page.get_by_text("Nothing needs to be run")).to_be_visible()
    page.reload()
    album.shoot("experiment")


def correct_a_pick(page, album):
    page.locator("[data-topic=fronts] a.title").click()
    suspect = page.locator("[data-figure=suspects] tbody tr", has=page.get_by_text("S3–R10", exact=True)).first
    time, residual = (float(suspect.locator("td").nth(column).inner_text()) for column in (4, 5))
    suspect.get_by_role("link").click()
    page.wait_for_url("**/waveforms/**")
    query, plot = dict(parse_qsl(urlsplit(page.url).query)), page.locator("#plot")
    expect(plot).to_have_attribute("data-pair", f"{query['source']},{query['receiver']}")
    expect(page.locator("#key")).to_contain_text("dead channel")
    box, (first, last) = plot.bounding_box(), map(float, query["window"].split(","))

    def pixel_of(time):
        across, down = (time - first) / (last - first), (int(query["sequence"]) - 0.5) / SEQUENCES
        width, height = box["width"] - PLOT_MARGINS, box["height"] - PLOT_MARGINS
        return box["x"] + PLOT_LEFT + across * width, box["y"] + PLOT_TOP + down * height

    page.get_by_label("Off").check()
    page.mouse.move(*pixel_of(time))
    page.mouse.down()
    page.mouse.move(*pixel_of(time - residual), steps=4)
    page.mouse.up()
    expect(page.locator("#saving")).to_have_text("1 unsaved change")
    album.shoot("viewer")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saving")).to_contain_text("Saved as version")


def update_and_accept(page, album, experiment_url):
    page.goto(experiment_url)
    expect(page.locator("[data-topic=fronts]")).to_contain_text("Out of date")
    album.shoot("out-of-date", page.locator("#results"))
    page.get_by_role("button", name="Bring up to date").click()
    expect(page.get_by_text("Nothing needs to be run")).to_be_visible()
    page.locator("[data-topic=fronts] a.title").click()
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("article.comment")).to_contain_text("Accepted")
    page.goto(page.url.partition("#")[0])
    album.shoot("result")


def save_a_figure(page, album):
    page.get_by_role("button", name="Save Footprints").click()
    picture = Image.open(io.BytesIO(download(page, page.get_by_role("button", name="PNG"))))
    album.keep("print", picture.reduce(4))


def follow_tutorial(folder):
    os.environ.setdefault("HFIMAGING_QUEUE", f"hfimaging-pictures-{uuid.uuid4().hex}")
    expect.set_options(timeout=150_000)
    with TemporaryDirectory() as scratch, serving(Path(scratch)) as portal, sync_playwright() as playwright:
        hfimaging("sample", "gabbro", "--out", sample := Path(scratch, "gabbro")).check_returncode()
        page = launch_chromium(playwright).new_page(viewport={"width": 1280, "height": 860})
        page.set_default_timeout(150_000)
        page.goto(portal.link)
        album = Album(page, folder)
        upload_and_analyse(page, album, sample)
        experiment_url = page.url
        correct_a_pick(page, album)
        update_and_accept(page, album, experiment_url)
        save_a_figure(page, album)


if __name__ == "__main__":
    follow_tutorial(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "pictures")
