"""On a real portal: two workers against one, and from pressing Run to figures against the bare computation."""

import os
import shutil
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import picked_experiment, seconds, write_picked
from inversion import analyze
from tests.system.processes import hfimaging, running, serving

FIRST_FIGURE = "[data-figure=footprints] .trace"


def press_run(page, url, evidence):
    """Seconds to the conclusion, and to the first drawn figure."""
    page.goto(f"{url}/experiments/1/run/fronts/")
    page.get_by_label("Evidence").select_option(evidence)
    page.wait_for_timeout(1000)
    start = time.perf_counter()
    page.evaluate("() => document.querySelector('button.primary').click()")
    taken = []
    for selector in (".conclusion", FIRST_FIGURE):
        page.wait_for_function(
            "selector => document.querySelector(selector)", arg=selector, polling=20, timeout=300_000
        )
        taken.append(time.perf_counter() - start)
    return taken


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    experiment = picked_experiment(60, 185)
    bare = seconds(lambda: analyze(experiment, "fronts"), 7)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        portal = stack.enter_context(serving(scratch, "--no-worker"))
        portal.make_project()
        hfimaging("import", write_picked(scratch / "picked", experiment), env=portal.env).check_returncode()
        browser = stack.enter_context(sync_playwright()).chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(portal.link)
        sampled = []
        for count in (1, 2):
            stack.enter_context(running(["worker", "--processes=1"], portal.env, scratch / f"worker{count}.log"))
            time.sleep(5)
            press_run(page, portal.url, "laplace")
            sampled.append(statistics.median(press_run(page, portal.url, "sampled")[0] for _ in range(3)))
        print(
            f"sampled evidence: one worker {sampled[0]:.1f} s, two {sampled[1]:.1f} s; "
            f"{sampled[0] / sampled[1]:.2f} times as fast"
        )
        words, figure = map(
            statistics.median, zip(*(press_run(page, portal.url, "laplace") for _ in range(7)), strict=True)
        )
        print(f"Run to the conclusion {words:.2f} s, to the first figure {figure:.2f} s; bare computation {bare:.2f} s")
        print(f"twice that and a second: {2 * bare + 1:.2f} s; ratio {figure / (2 * bare + 1):.2f}")


if __name__ == "__main__":
    main()
