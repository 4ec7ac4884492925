import hashlib
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from hfimaging.outputs.csv_text import to_csv
from inversion import analyze, read_folder
from tests import samples
from tests.system.browsing import assert_figures_are_drawn, download, new_project, open_tab
from tests.system.processes import hfimaging


def test_from_a_folder_to_figures_by_way_of_a_real_worker(page, folder):
    expected = to_csv(analyze(read_folder(folder), "fronts")["fronts"])
    samples.write(folder, {"experiment.toml": re.sub(r"v[ps]_m_s.*", "", samples.DESCRIPTION)})
    new_project(page, "From a folder")
    page.locator("input[name=folder]").set_input_files(folder)
    expect(page.get_by_role("heading", name="Small block")).to_be_visible()
    open_tab(page, "Geometry")
    assert_figures_are_drawn(page, 1)

    open_tab(page, "Results")
    page.get_by_label("P-wave velocity").fill("6000")
    page.get_by_label("S-wave velocity").fill("3400")
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_role("button", name="Run fronts").click()
    expect(page.locator(".conclusion")).to_contain_text("Tilted circle favoured in 6 of 6")
    assert_figures_are_drawn(page, 16)

    page.get_by_role("slider").press("ArrowLeft")
    footprints = page.locator("[data-figure=footprints]")
    expect(footprints).to_contain_text("Sequence 5, fracture front")
    expect(page).to_have_url(re.compile("sequence=5"))
    footprints.get_by_role("button", name="Save").click()
    page.get_by_role("dialog").get_by_label("Width").select_option("183")
    svg = download(page, page.get_by_role("button", name="SVG"))
    assert b'width="518.74' in svg and b"Sequence 5, fracture front" in svg
    page.get_by_role("button", name="Play").click()
    expect(footprints).to_contain_text("Sequence 6, fracture front")
    expect(page.get_by_role("button", name="Play")).to_be_enabled()
    page.get_by_role("slider").press("ArrowLeft")
    expect(page).to_have_url(re.compile("sequence=5"))
    assert download(page, page.get_by_role("link", name="fronts.csv")).decode() == expected
    page.get_by_role("button", name="Sample by MCMC").click()
    expect(page.locator(".conclusion")).to_contain_text("fracture front, sequence 5: Laplace")
    assert_figures_are_drawn(page, 3)
    page.go_back()
    expect(footprints).to_contain_text("Sequence 5, fracture front")
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_a_dropped_file_with_a_question_ends_as_a_plot(page):
    new_project(page, "Dropped")
    dropped = page.evaluate_handle(
        "text => { const moved = new DataTransfer(); moved.items.add(new File([text], 'pressure.csv')); return moved }",
        "time_s,A (psi),B (psi)\n0,1000,2000\n1,1500,2500\n",
    )
    page.locator("[data-dropzone]").dispatch_event("drop", {"dataTransfer": dropped})
    page.get_by_label("Which gauge is upstream").select_option("B")
    page.get_by_label("Which gauge is downstream").select_option("A")
    page.get_by_role("button", name="Import with these answers").click()
    open_tab(page, "Data")
    expect(page.locator("[data-figure=log-0]")).to_contain_text("Pressure (MPa)")


@pytest.mark.slow
def test_an_upload_survives_a_dropped_connection_and_a_closed_tab(page, tmp_path):
    counts = np.random.default_rng(0).integers(-999, 999, (10, 8, 16, 8000)).astype("<i2")
    folder = samples.write(
        tmp_path / "big", {"120000.json": samples.rig_header(8, 16), "120000.bin": samples.rig_recording(counts)}
    )
    new_project(page, "Resumed")
    project, first = page.url, page.context.new_page()
    first.route(re.compile("offset=[1-9]"), lambda route: route.abort())
    first.goto(project)
    first.locator("input[name=folder]").set_input_files(folder)
    expect(first.get_by_text("The connection dropped")).to_be_visible()
    first.close()

    offsets = []

    def drop_once(route):
        offsets.append(int(re.search(r"offset=(\d+)", route.request.url)[1]))
        route.abort() if len(offsets) == 1 else route.continue_()

    page.route(re.compile("offset="), drop_once)
    page.reload()
    expect(page.get_by_text("Unfinished")).to_be_visible()
    page.locator("input[name=folder]").set_input_files(folder)
    open_tab(page, "Data")
    expect(page.get_by_text("10 sequences of 8 × 16 traces")).to_be_visible()
    assert [offset >> 20 for offset in offsets if offset] == [8, 8, 16]
    open_tab(page, "History")
    page.locator("td").get_by_role("link", name="big").click()
    expect(page.get_by_text(hashlib.sha256((folder / "120000.bin").read_bytes()).hexdigest()[:12])).to_be_visible()
    assert len(page.errors) == 1
    page.errors.clear()


@pytest.mark.slow
def test_the_report_draws_without_a_server_and_keeps_text_as_text(tab, folder, tmp_path):
    name = "</script><img src=x onerror=alert(1)>"
    samples.write(folder, {"experiment.toml": samples.DESCRIPTION.replace("Small block", name)})
    assert hfimaging("analyze", folder, "--method=fronts", "--out", tmp_path / "out").returncode == 0
    requests = []
    tab.on("request", lambda request: requests.append(request.url.split(":")[0]))
    tab.goto((tmp_path / "out" / "report.html").as_uri())
    assert_figures_are_drawn(tab, 16)
    expect(tab.locator("h1")).to_contain_text(name)
    assert set(requests) <= {"file", "data", "blob"}


@pytest.mark.slow
def test_two_people_go_from_an_invitation_to_an_accepted_result(page, new_tab, folder):
    new_project(page, "Together")
    page.get_by_label("Whom the invitation is for").fill("Student")
    page.get_by_role("button", name="Invite").click()
    student = new_tab()
    student.goto(page.locator(".notice.secret").inner_text())
    student.get_by_label("Username").fill("student")
    for field in student.get_by_label("Password").all():
        field.fill("marble-4321")
    student.get_by_role("button", name="Make my account and join").click()
    expect(student.get_by_role("heading", name="Together")).to_be_visible()
    student.wait_for_load_state()

    student.locator("input[name=folder]").set_input_files(folder)
    student.get_by_role("button", name="Run fronts").click()
    expect(student.locator("[data-figure=footprints]")).to_contain_text("Sequence 6")
    student.get_by_role("slider").press("ArrowLeft")
    student.get_by_label("Pin to sequence 5").check()
    student.get_by_label("Comment", exact=True).fill("The lag is steady here.")
    expect(student.get_by_role("button", name="Accept")).to_have_count(0)
    student.get_by_role("button", name="Ask for a review").click()
    expect(student.get_by_text("It awaits the review of an owner")).to_be_visible()
    run = student.url
    student.goto("about:blank")

    page.get_by_role("link", name="Reviews").click()
    page.get_by_role("link", name="Small block").click()
    page.get_by_role("link", name="Sequence 5").click()
    expect(page.locator("[data-figure=footprints]")).to_contain_text("Sequence 5")
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("h1")).to_contain_text("Accepted")
    student.goto(run)
    student.get_by_role("link", name="Small block").click()
    expect(student.get_by_text("Accepted by admin")).to_be_visible()
