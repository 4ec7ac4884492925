"""A front grows in Chromium, through a real follower, portal and worker."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.playing import RADII_MM, grow
from tests.system.browsing import new_project
from tests.system.processes import hfimaging, running, wait_for


def assert_shows(page, sequence):
    expect(page.locator("[data-figure=front] [data-note]")).to_have_text(f"Sequence {sequence}")
    assert float(page.locator(".value").first.inner_text().split()[0]) == pytest.approx(RADII_MM[sequence], abs=1.5)
    expect(page.locator("[data-figure=front] .legend")).to_contain_text("Fracture")


@pytest.mark.slow
def test_a_front_grows_on_the_portals_page_and_in_the_rigs_report(page, new_tab, portal, tmp_path):
    new_project(page, "Rig room")
    folder, out, report = grow(tmp_path / "rig", 3), tmp_path / "out", new_tab()
    where = ["--out", out, "--url", portal.url, "--token", portal.token, "--project", "Rig room", "--alarm-mm", "55"]
    with running(["follow", folder, *where], portal.env, log := tmp_path / "follow.log") as follower:
        page.goto(wait_for(lambda: re.search(r"Watch it at (\S+)", log.read_text()))[1])
        expect(page.get_by_role("heading", level=1)).to_contain_text("Block <b>7</b>")
        expect(page.locator(".lamps .faulty")).to_have_text("R3 dead")
        wait_for((out / "live.js").exists)
        report.goto((out / "report.html").as_uri())
        for sequence in (4, 5):
            grow(folder, sequence)
            for each in (page, report):
                assert_shows(each, sequence)
                expect(each.get_by_role("alert")).to_be_hidden()
        (watcher := page.context.new_page()).goto(page.url)
        for each in (page, watcher):
            each.get_by_role("button", name="Sound is off").click()
        page.get_by_label("Alarm at a radius of").fill("45")
        page.get_by_role("button", name="Set", exact=True).click()
        expect(page.get_by_role("alert")).to_contain_text("has reached the alarm at 45 mm")
        expect(watcher.get_by_label("Alarm at a radius of")).to_have_value("45")
        grow(folder, 6)
        expect(report.get_by_role("alert")).to_contain_text("has reached the alarm at 55 mm")

        page.get_by_text("End the test").click()
        page.get_by_role("button", name="End and import").click()
        assert follower.wait(100) == 0
    expect(report.get_by_role("status")).to_contain_text("The follower stopped at")
    assert pd.read_csv(out / "fronts.csv").groupby("sequence").time_s.first().to_dict() == {4: 16, 5: 20, 6: 24}
    expect(page.get_by_role("status")).to_contain_text("quote the experiment’s results")
    for each in (page, watcher):
        expect(each.get_by_role("link", name="Open the experiment")).to_be_visible()
        expect(each.get_by_role("button", name="Sound is on")).to_be_visible()
    page.get_by_role("link", name="Open the experiment").click()
    expect(page.locator("main")).to_contain_text("6 sequences")
    # A figure that is still loading would not be found once its experiment is in the trash.
    expect(page.locator("#results[hx-trigger]")).to_have_count(0)
    page.reload()
    expect(page.locator("[aria-busy=true]:visible")).to_have_count(0)
    page.get_by_role("button", name="Move to the trash").click()
    expect(watcher.get_by_role("status")).to_contain_text("You can no longer see this test")


def test_the_rigs_folder_is_never_written_to(tmp_path):
    refused = hfimaging("follow", tmp_path, "--out", tmp_path / "out")
    assert (refused.returncode, "only read" in refused.stderr, list(tmp_path.iterdir())) == (1, True, [])


@pytest.mark.slow
def test_tables_that_cannot_be_written_make_the_follower_fail(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / ".history.csv.draft").symlink_to("/dev/full")
    done = hfimaging("follow", grow(tmp_path / "rig", 2), "--out", out, "--until-quiet-s=1")
    assert (done.returncode, "history.csv could not be written (No space left" in done.stderr) == (1, True)
