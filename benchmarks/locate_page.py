"""A result page of 100,000 events in Chromium, against the same page of 1,000."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect, sync_playwright

from benchmarks.common import compare, peak_megabytes, seconds
from tests.listening import Cloud, straight_arrivals, write_arrivals
from tests.system.browsing import launch_chromium
from tests.system.processes import hfimaging, serving, wait_for


def located(portal, folder, count, number):
    hfimaging("import", write_arrivals(folder, straight_arrivals(Cloud(count).places, 2e-7)), env=portal.env)
    run = portal.api("POST", f"/experiments/{number}/runs", json={"method": "locate"}).json()["id"]
    took = seconds(lambda: wait_for(lambda: portal.api("GET", f"/runs/{run}").json()["state"] == "done"))
    print(f"{count:,} events are located and stored in {took:.1f} s")
    return f"{portal.url}/runs/{run}/"


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with TemporaryDirectory() as scratch, serving(Path(scratch)) as portal, sync_playwright() as playwright:
        portal.make_project()
        few, many = (located(portal, Path(scratch, str(n)), count, n) for n, count in enumerate((1000, 100_000), 1))
        browser = launch_chromium(playwright)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(portal.link)

        def opened(address):
            page.goto(address)
            expect(page.locator("[aria-busy=true]")).to_have_count(0, timeout=60_000)

        for what, path in (("The result", ""), ("One event", "events/500/")):
            ours, baseline = (seconds(lambda each=each + path: opened(each), 5) for each in (many, few))
            compare(f"{what} among 100,000", ours, baseline, "among 1,000")
        print(f"The largest process: {max(peak_megabytes(portal.process.pid)):.0f} MB")


if __name__ == "__main__":
    main()
