"""On a real portal: two workers against one, and from pressing Run to figures against the bare computation."""

import os
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import picked_experiment, seconds, write_picked
from inversion import analyze
from tests.system.browsing import launch_chromium
from tests.system.processes import hfimaging, running, serving

# Without a browser, which would take a share of the two cores.
SAMPLED_RUN = """
import time
from hfimaging.runs.lifecycle import Run, start_run
last = Run.objects.first()
run = start_run(last.experiment, "fronts", {"evidence": "sampled"}, last.created_by)
while run.is_active:
    time.sleep(0.5)
    run.refresh_from_db()
print(run.seconds)
"""
FIRST_FIGURE = "[data-figure=footprints] .trace"


def press_run(page, url):
    """Seconds to the conclusion, and to the first drawn figure."""
    page.goto(f"{url}/experiments/1/")
    page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")
    page.wait_for_timeout(1500)
    start = time.perf_counter()
    page.evaluate("() => document.querySelector('button[name=defaults]').click()")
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
        browser = launch_chromium(stack.enter_context(sync_playwright()))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(portal.link)
        sampled = []
        for count in (1, 2):
            stack.enter_context(running(["worker", "--processes=1"], portal.env, scratch / f"worker{count}.log"))
            time.sleep(5)
            press_run(page, portal.url)
            page.goto("about:blank")
            sampled.append(float(portal.python(SAMPLED_RUN)))
        print(
            f"sampled evidence: one worker {sampled[0]:.1f} s, two {sampled[1]:.1f} s; "
            f"{sampled[0] / sampled[1]:.2f} times as fast"
        )
        words, figure = map(statistics.median, zip(*(press_run(page, portal.url) for _ in range(5)), strict=True))
        print(f"Run to the conclusion {words:.2f} s, to the first figure {figure:.2f} s; bare computation {bare:.2f} s")
        print(f"twice that and a second: {2 * bare + 1:.2f} s; ratio {figure / (2 * bare + 1):.2f}")


if __name__ == "__main__":
    main()
