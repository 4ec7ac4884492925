import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from inversion.synthetic import rig
from tests.samples import BLOCK, VP, brute_force_times, true_shape
from tests.system.browsing import download, new_project

SOURCE, RECEIVER, WINDOW = 19, 22, (10, 60)
"""A pair on which the tip is loud, and clear of the reflection and of the fluid's edge."""


def true_arrival(sequence):
    ends = rig.transducers(BLOCK).position[[SOURCE - 1, 31 + RECEIVER]]
    return 1e6 * brute_force_times(true_shape(sequence), ends[:1], ends[1:], np.full((1, 2), 1 / VP))[0]


@pytest.mark.slow
def test_an_arrival_is_picked_saved_and_inverted(page, recorded_folder):
    new_project(page, "Picking")
    page.locator("input[name=folder]").set_input_files(recorded_folder)
    page.get_by_role("link", name="View and pick waveforms").click()
    expect(page.locator("#key")).to_contain_text("dead channel")
    page.goto(f"{page.url.split('?')[0]}?source={SOURCE}&receiver={RECEIVER - 1}&window={WINDOW[0]},{WINDOW[1]}&snap=1")
    plot = page.locator("#plot")
    expect(plot).to_have_attribute("data-pair", f"{SOURCE},{RECEIVER - 1}")
    page.keyboard.press("ArrowRight")
    expect(plot).to_have_attribute("data-pair", f"{SOURCE},{RECEIVER}")
    expect(page).to_have_url(re.compile(f"receiver={RECEIVER}"))

    def at(sequence, time):
        box = plot.bounding_box()
        across = 46 + (box["width"] - 54) * (time - WINDOW[0]) / (WINDOW[1] - WINDOW[0])
        return box["x"] + across, box["y"] + 18 + (box["height"] - 54) * (sequence - 0.5) / 6

    page.mouse.move(*at(4, true_arrival(4)))
    expect(page.locator("#pointer")).to_contain_text("Sequence 4")
    expect(page.locator("#feature")).to_contain_text("as automatic ones do")
    page.get_by_label("Phase").select_option("SdS")
    for sequence, slip in ((2, 0.3), (4, -0.3), (6, 0.3)):
        page.mouse.click(*at(sequence, true_arrival(sequence) + slip))
    status = page.locator("#saving")
    expect(status).to_have_text("5 unsaved changes")
    page.keyboard.press("Control+z")
    expect(status).to_have_text("3 unsaved changes")
    page.keyboard.press("Control+y")
    page.keyboard.press("Escape")
    page.mouse.click(*at(3, true_arrival(3)), button="right")
    expect(status).to_have_text("4 unsaved changes")

    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    expect(status).to_contain_text("4 unsaved changes from your last visit")
    expect(plot).to_have_attribute("data-pair", f"{SOURCE},{RECEIVER}")
    page.get_by_label("Off").check()
    page.get_by_label("Phase").select_option("SdS")
    page.mouse.move(*at(5, true_arrival(5)))
    page.mouse.down()
    page.mouse.move(*at(5, true_arrival(5) + 2), steps=4)
    page.mouse.up()
    assert download(page, page.get_by_role("button", name="SVG")).startswith(b"<svg")
    page.get_by_role("button", name="Save").click()
    expect(status).to_contain_text("Saved as version 2: 1,084 picks")

    page.get_by_role("button", name="Run the inversion").click()
    expect(page.locator(".conclusion")).to_contain_text("favoured")
    used = pd.read_csv(io.BytesIO(download(page, page.get_by_role("link", name="residuals.csv"))))
    mine = used.query("model == 'M4' and source == @SOURCE and receiver == @RECEIVER and phase == 'SdS'")
    assert mine.sequence.tolist() == [2, 4, 5, 6]
    expected = [true_arrival(n) + 2 * (n == 5) for n in mine.sequence]
    assert np.abs(1e6 * mine.measured_s - expected).max() < 0.2
