"""The demo with nothing compiled, as on a fresh clone: the time to the sign-in link, and to its results."""

import os
import tempfile
import time
from datetime import datetime
from pathlib import Path

from benchmarks.common import compare
from inversion.synthetic.demos import DEMOS
from tests.system.processes import serving, wait_for


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with tempfile.TemporaryDirectory() as scratch:
        start = time.time()
        with serving(Path(scratch), "--demo", NUMBA_CACHE_DIR=f"{scratch}/cache") as portal:
            link = time.time() - start
            wait_for(lambda: time.sleep(1) or "hx-trigger" not in portal.page("/"), 900)
            pages = (portal.api("GET", f"/experiments/{pk + 1}/runs").json() for pk in range(len(DEMOS)))
            runs = [run for page in pages for run in page["items"]]
    ends = [datetime.fromisoformat(run["finished"]).timestamp() - start for run in runs]
    compare("The first result", min(ends), link, "the sign-in link")
    compare("Every result", max(ends), link, "the sign-in link")
    print(f"  {sum(end < link for end in ends)} of {len(ends)} results were there when the link appeared.")


if __name__ == "__main__":
    main()
