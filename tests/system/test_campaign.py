import pytest
from playwright.sync_api import expect

from tests import pump_logs
from tests.system.browsing import assert_figures_are_drawn, download, new_project


@pytest.mark.slow
def test_from_a_campaigns_folder_to_its_printed_breakdown_plot(page, tmp_path):
    new_project(page, "Granite")
    page.locator("input[name=folder]").set_input_files(pump_logs.write_campaign(tmp_path / "granite"))
    expect(page.locator(".tests tbody tr")).to_have_count(3)
    expect(page.get_by_text("being read or analysed")).to_have_count(0)
    page.get_by_role("button", name="Analyse them all").click()
    expect(page.get_by_role("button", name="Bring all up to date")).to_be_visible()
    expect(page.get_by_text("being read or analysed")).to_have_count(0)
    expect(page.locator(".conclusion")).to_contain_text("From 3 breakdowns, the tensile strength is 9.0")
    assert_figures_are_drawn(page, 3)
    page.locator("[data-figure=breakdown]").get_by_role("button", name="Save").click()
    svg = download(page, page.get_by_role("button", name="SVG"))
    assert b"Confining pressure (MPa)" in svg and b"Hubbert and Willis: T = 9.0" in svg

    page.locator(".tests tr", has_text="T2").get_by_role("link", name="29.").first.click()
    curve = page.locator("[data-figure=picked-curve] .point").last
    curve.scroll_into_view_if_needed()
    box = curve.bounding_box()
    page.mouse.move(box["x"], box["y"])
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=100)
    expect(page.get_by_label("New time")).not_to_have_value("")
    page.get_by_label("Pick to move").select_option("1:initiation")
    page.get_by_label("New time").fill("110")
    page.get_by_role("button", name="Move it").click()
    expect(page.locator(".conclusion")).to_contain_text("The fracture starts at 20.0")
