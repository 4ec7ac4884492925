"""People's mistakes, made and put right in Chromium."""

import io
import re
import shutil
from itertools import product

import h5py
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy.io import savemat

from inversion.synthetic import rig
from tests import samples
from tests.formats.instruments import isf
from tests.portal.test_undoing import STRAY
from tests.samples import write
from tests.system.browsing import download, new_project, open_tab
from tests.system.processes import hfimaging, serving

PLACES = 1e3 * rig.transducers(samples.BLOCK).position


@pytest.fixture(scope="module")
def portal(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("mistakes")) as started:
        yield started


@pytest.fixture
def page(tab, portal, request):
    tab.goto(portal.link)
    new_project(tab, request.node.name[:50])
    return tab


@pytest.fixture
def counts(recorded_folder):
    return np.load(recorded_folder / "waveforms.npz")["waveforms"]


def click(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()
    page.wait_for_load_state()


def opened(page, folder):
    page.locator("input[name=folder]").set_input_files(folder)
    expect(page.get_by_role("heading", name="Small block")).to_be_visible()
    page.wait_for_load_state()
    return page.url


def analysed(page, button):
    click(page, button)
    expect(page.get_by_text("Nothing needs to be run")).to_be_visible()


def table_of(page, topic, name):
    address = page.locator(f"[data-topic={topic}] .title").evaluate("link => link.href")
    return pd.read_csv(io.BytesIO(page.request.get(f"{address}tables/{name}.csv").body()))


def paste(cell, text):
    script = """(cell, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", text);
      cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
    }"""
    cell.evaluate(script, text)


def test_a_deleted_automatic_pick_stays_away_until_its_rejection_is_lifted(page, recorded_folder, tmp_path):
    home = opened(page, shutil.copytree(recorded_folder, tmp_path / "bare", ignore=shutil.ignore_patterns("picks.csv")))
    analysed(page, "Analyse everything")
    expect(page.locator("[data-topic]")).to_have_count(4)
    pick = table_of(page, "fronts", "picks").query("sequence == 4 and front == 'fracture' and phase == 'PdP'").iloc[0]
    same = "source == @pick.source and receiver == @pick.receiver"
    this = f"{same} and sequence == 4 and front == 'fracture' and phase == 'PdP'"

    middle = 1e6 * pick.time_s
    page.goto(f"{home}waveforms/?source={pick.source}&receiver={pick.receiver}&window={middle - 5},{middle + 5}")
    expect(page.locator("#plot")).to_have_attribute("data-pair", f"{pick.source},{pick.receiver}")
    box = page.locator("#plot").bounding_box()
    place = box["x"] + 46 + (box["width"] - 54) / 2, box["y"] + 18 + (box["height"] - 54) * 3.5 / 6
    page.mouse.click(*place, button="right")
    click(page, "Save")
    expect(page.locator("#about")).to_contain_text("1 rejected")
    page.goto(home)
    expect(page.locator("[data-topic=fronts]")).to_contain_text("The rejections changed")
    analysed(page, "Bring up to date")
    assert table_of(page, "fronts", "picks").query(this).empty

    open_tab(page, "Data")
    click(page, "Rejected picks", "link")
    page.get_by_label("Source").fill(str(pick.source))
    page.get_by_label("Receiver").fill(str(pick.receiver))
    page.get_by_label("From sequence").fill("5")
    click(page, "Reject")
    click(page, f"Lift S{pick.source}–R{pick.receiver}, sequence 4")
    page.goto(home)
    analysed(page, "Bring up to date")
    picks = table_of(page, "fronts", "picks")
    assert (len(picks.query(this)), picks.query(same).sequence.max()) == (1, 4)
    open_tab(page, "History")
    expect(page.get_by_role("list", name="Runs").get_by_text("Out of date")).to_have_count(6)


def test_another_experiments_files_are_shown_first_and_undone_afterwards(page, recorded_folder, tmp_path):
    home = opened(page, recorded_folder)
    open_tab(page, "Data")
    page.locator("input[name=files]").set_input_files(sorted(samples.write(tmp_path, STRAY).iterdir()))
    expect(page.get_by_role("alert")).to_contain_text("times for 82 sequences, and the recording has 6")
    expect(page.get_by_role("row", name="P-wave velocity")).to_contain_text("6000 m/s5900 m/s")
    click(page, "Make these changes")
    open_tab(page, "Data")
    expect(page.get_by_text("82 sequences over 324 s")).to_be_visible()
    click(page, "See what changed, or undo it", "link")
    click(page, "Undo this upload")
    open_tab(page, "Data")
    expect(page.get_by_text("6 sequences over 50 s")).to_be_visible()

    click(page, "Versions and downloads", "link")
    click(page, "Remove pressure.csv")
    expect(page.get_by_role("status")).to_contain_text("Removed pressure.csv and the injection line from it")
    page.get_by_role("region", name="Properties").get_by_role("button", name="Restore version 2").click()
    expect(page.get_by_role("status")).to_contain_text("Version 2 of the properties is current again")
    page.goto(f"{home}activity/")
    expect(page.locator(".changes").first).to_contain_text("P-wave velocity6000 m/s5900 m/s")


def test_a_moved_source_shows_and_is_switched_off(page, recorded_folder):
    home = opened(page, recorded_folder)
    open_tab(page, "Geometry")
    click(page, "Table of transducers", "link")
    row = page.locator("[data-row]").nth(1)
    row.get_by_label("y", exact=True).fill(str(PLACES[1, 1] - 18))
    click(page, "Save")
    expect(row).to_contain_text("misplaced")
    saved = pd.read_csv(io.BytesIO(download(page, page.get_by_role("link", name="transducers.csv"))))
    assert saved.y_mm[:3].tolist() == pytest.approx(PLACES[:3, 1] - [0, 18, 0])

    page.goto(home)
    click(page, "Run velocities")
    plot = page.locator("[data-figure=residuals] [data-plot]")
    expect(plot.locator(".point").first).to_be_attached()
    (low, high), values = plot.evaluate("plot => [plot.layout.yaxis.range, plot.data.flatMap(each => each.y)]")
    assert low < min(values) < max(values) < high
    assert np.abs(values).max() > 1

    page.goto(f"{home}transducers/")
    row.get_by_label("Switched on").uncheck()
    click(page, "Save")
    expect(row).to_contain_text("off")
    page.get_by_label("Name").fill("Next block")
    click(page, "Start it")
    open_tab(page, "Data")
    expect(page.get_by_text("32 sources, 32 receivers")).to_be_visible()
    page.goto(home)
    analysed(page, "Bring up to date")
    for topic, name in (("velocities", "arrivals"), ("fronts", "residuals"), ("transmission", "transmission")):
        assert {1, 2} & set(table_of(page, topic, name).source) == {1}


def test_an_array_and_a_sketch_of_the_rig_become_a_front(page, counts, tmp_path):
    savemat(tmp_path / "test7.mat", {"data": counts.T, "fs": 5e6})
    np.save(tmp_path / "noise.npy", np.zeros((2, 420)))
    page.locator("input[name=files]").set_input_files([tmp_path / "test7.mat", tmp_path / "noise.npy"])
    expect(page.get_by_role("row", name="test7.mat fs")).to_contain_text("5e+06")
    page.get_by_label("Which array holds the waveforms?").select_option(label="data, 420 × 32 × 32 × 6")
    click(page, "Import with these answers")
    choice = page.locator(".sketches label", has_text="420 samples × 32 receivers × 32 sources × 6 sequences")
    assert choice.locator("path").first.evaluate("path => path.getTotalLength()") > 6000
    choice.click()
    page.get_by_label("What gives the sampling rate?").select_option(label="fs in Hz, which gives 5 MHz")
    click(page, "Import with these answers")
    expect(page.get_by_role("heading", name="test7", exact=True)).to_be_visible()
    home = page.url

    click(page, "Enter them in a table", "link")
    paste(
        page.get_by_label("x", exact=True).first,
        "\r\n".join("\t".join(f"{x:.3f}".replace(".", ",") for x in row) for row in PLACES),
    )
    page.get_by_label("z", exact=True).nth(2).fill("top")
    click(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("Source 3: z_mm is “top”")
    rows = zip(
        ["S"] * 32 + ["R"] * 32, [*range(1, 33)] * 2, PLACES / 10, rig.transducers(samples.BLOCK).mode, strict=True
    )
    lines = [f"{role},{channel},{x},{y},{z},{mode}" for role, channel, (x, y, z), mode in rows]
    paste(page.get_by_label("Role").first, "\n".join(["role,channel,x_cm,y_cm,z_cm,mode", *lines]))
    expect(page.get_by_text("This is what you pasted")).to_be_visible()
    page.wait_for_load_state()
    click(page, "Save")
    expect(page.get_by_text("The transducers are saved")).to_be_visible()
    page.goto(home)
    analysed(page, "Analyse everything")
    fronts = table_of(page, "fronts", "fronts").query("model == 'M2' and front == 'fracture'")
    assert len(fronts) >= 4
    assert fronts.radius_m.tolist() == pytest.approx(
        [np.exp(samples.true_shape(n)[0]) for n in fronts.sequence], abs=2e-3
    )


def test_reversed_axes_and_a_second_sampling_rate_are_asked_about(page, counts, tmp_path):
    project = page.url
    for rate in ("10", "5"):
        with h5py.File(tmp_path / "waveforms.h5", "w") as file:
            file["waveforms"] = counts[:, :4, :5].T + int(rate)
        page.goto(project)
        page.locator("input[name=files]").set_input_files(tmp_path / "waveforms.h5")
        field = page.get_by_label("At how many MHz was it sampled?")
        if rate == "10":
            page.get_by_label("420 samples × 5 receivers × 4 sources × 6 sequences").check()
        else:
            expect(field).to_have_value("10")
        field.fill(rate)
        click(page, "Import with these answers")
        open_tab(page, "Data")
        expect(page.get_by_text(re.compile(f"6 sequences of 4 × 5 traces, 420 samples at {rate} MHz"))).to_be_visible()


def test_a_file_for_each_trace_is_placed_by_a_pattern_that_can_be_corrected(page, counts, tmp_path):
    cells = product(range(3), range(2), range(4))
    files = {f"run/{q + 1}/S{s + 1}_R{r + 1}.isf": isf(counts[q, s, r], 2e-7, 0, 1e-4) for q, s, r in cells}
    del files["run/2/S1_R3.isf"]
    page.locator("input[name=folder]").set_input_files(write(tmp_path, files) / "run")
    expect(page.get_by_label("What do the numbers")).to_have_value("{sequence}/S{source}_R{receiver}.isf")
    expect(page.get_by_label("What do the numbers")).to_contain_text("2 sources × 4 receivers, with 1 file missing")
    click(page, "Import with these answers")
    open_tab(page, "Data")
    expect(page.get_by_text("3 sequences of 2 × 4 traces")).to_be_visible()
    click(page, "Review them", "link")
    page.get_by_label("Or write a pattern").fill("{sequence}/S{receiver}_R{source}.*")
    click(page, "Import with these answers")
    open_tab(page, "Data")
    expect(page.get_by_text("3 sequences of 4 × 2 traces")).to_be_visible()


def test_a_page_that_waits_for_a_run_says_when_a_colleague_has_trashed_its_experiment(tab, tmp_path, small_folder):
    with serving(tmp_path, "--no-worker") as portal:
        portal.make_project()
        hfimaging("import", small_folder, env=portal.env).check_returncode()
        portal.api("POST", "/experiments/1/runs", json={"method": "fronts"}).raise_for_status()
        tab.goto(portal.link)
        tab.goto(f"{portal.url}/experiments/1/")
        expect(tab.locator("#results[hx-trigger]")).to_be_visible()
        expect(tab.locator("[aria-busy=true]:visible")).to_have_count(0)
        portal.api("DELETE", "/experiments/1").raise_for_status()
        expect(tab.get_by_text("You can no longer see this")).to_be_visible()
        expect(tab.locator("#results")).to_have_count(0)
