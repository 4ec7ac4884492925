"""From a key press to the next pair on screen, in Chromium, on a full-size recording."""

import os
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import write_noise_recording
from tests.system.browsing import launch_chromium
from tests.system.processes import hfimaging, serving

STEP = """async (key) => {
  const plot = document.getElementById("plot"), before = plot.dataset.pair, start = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  while (plot.dataset.pair === before) await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""
FETCH = """async (address) => {
  const start = performance.now();
  await (await fetch(address)).arrayBuffer();
  return performance.now() - start;
}"""


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with tempfile.TemporaryDirectory() as scratch, serving(Path(scratch)) as portal, sync_playwright() as playwright:
        portal.make_project()
        assert hfimaging("import", write_noise_recording(Path(scratch, "full"), 120), env=portal.env).returncode == 0
        page = launch_chromium(playwright).new_page(viewport={"width": 1440, "height": 900})
        page.goto(portal.link)
        page.goto(f"{portal.url}/experiments/1/waveforms/?source=1&view=reference")
        page.wait_for_function("() => document.getElementById('key').textContent.includes('Darker')", timeout=120_000)

        def steps(keys):
            taken = []
            for key in keys:
                page.wait_for_timeout(400)
                taken.append(page.evaluate(STEP, key))
            return statistics.median(taken), max(taken)

        address = (
            f"{portal.url}/experiments/1/waveforms/traces?view=raw&reference=1&begin=0&end=160&columns=1200&source=32"
        )
        bare = statistics.median(page.evaluate(FETCH, f"{address}&receiver={n}") for n in range(1, 21))
        print(f"fetching a raw pair and drawing nothing: {bare:.0f} ms")
        # Changing direction at every step defeats the look-ahead.
        for what, keys in (("unforeseen", ["ArrowDown", "ArrowRight"] * 15), ("foreseen", ["ArrowRight"] * 30)):
            middle, worst = steps(keys)
            print(f"next pair, {what}: median {middle:.0f} ms, worst {worst:.0f} ms; ratio {middle / bare:.2f}")


if __name__ == "__main__":
    main()
