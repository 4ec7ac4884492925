import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.listening import Cloud
from tests.system.browsing import assert_figures_are_drawn, new_project


@pytest.mark.slow
def test_a_corrected_pick_moves_its_event(page, tmp_path):
    cloud = Cloud(count=20, slopes=(90,))
    counts = cloud.records[0].copy()
    largest = cloud.magnitudes.argmax()
    # Four sensors hear it, which cannot show that one of them is early.
    counts[largest, ~np.isin(range(16), [0, 2, 5, 7])] = 0
    counts[largest, 0] = np.roll(counts[largest, 0], -15)
    true_pick = cloud.records[1][largest] + np.linalg.norm(cloud.places[largest] - cloud.sensors.position[0]) / 5000
    folder = cloud.write(tmp_path / "heard", counts, specimen="size_mm = [150, 150, 150]\n[locate]\nmin_sensors = 4")
    new_project(page, "Listening")
    page.locator("input[name=folder]").set_input_files(folder)
    page.get_by_role("button", name="Analyse everything").click()
    expect(page.locator("main")).to_contain_text("events are located")
    page.get_by_role("link", name="Acoustic emissions").first.click()
    assert_figures_are_drawn(page, 8)
    run, dot = page.url.split("?")[0], page.locator("[data-figure=face-on] .scatterlayer .point").first
    dot.scroll_into_view_if_needed()
    dot.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text("Event 1")
    dot.click(force=True)
    expect(page.get_by_role("heading", level=1)).to_contain_text("Event 1 ")
    page.goto(f"{run}events/{largest + 1}/")

    def miss():
        place = re.findall(r"= ([\d.]+)", page.locator("#place").inner_text())
        return np.linalg.norm(np.array(place, float) - 1e3 * cloud.places[largest])

    before, table = miss(), page.locator(".onsets")
    begin, end = (float(table.get_attribute(f"data-{name}")) for name in ("begin", "end"))
    trace = page.get_by_role("img", name="Trace of sensor 1", exact=True)
    page.get_by_label("Zoom around the picks").fill("2")
    assert trace.evaluate("trace => trace.viewBox.baseVal.width") == 1000 / 4
    page.get_by_label("Zoom around the picks").fill("0")
    page.set_viewport_size({"width": 1280, "height": 400})
    trace.evaluate("trace => trace.scrollIntoView({ block: 'center' })")
    height = trace.bounding_box()["y"]
    trace.click(position={"x": trace.bounding_box()["width"] * (1e6 * true_pick - begin) / (end - begin), "y": 10})
    expect(page.get_by_role("status")).to_contain_text("has moved by")
    assert trace.bounding_box()["y"] == pytest.approx(height, abs=2)
    assert_figures_are_drawn(page, 2)
    # The click is on the true onset, which the other picks lag by 0.35 µs: the error bar must allow for that.
    stated = np.linalg.norm(np.array(re.findall(r"±\s([\d.]+)", page.locator("#place").inner_text()), float))
    assert miss() < 2 * stated < before
    page.get_by_role("button", name="Restore").click()
    expect(page.get_by_role("status")).to_have_count(0)
    assert miss() == before
