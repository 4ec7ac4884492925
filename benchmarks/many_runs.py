"""An experiment's page on a real portal, with 20 runs and with 200, all of them out of date."""

import os
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import compare, picked_experiment, seconds, write_picked
from tests.system.processes import hfimaging, serving

ADD = """
from hfimaging.archive.models import Experiment
from hfimaging.runs.lifecycle import start_run
from tests.crowd import copy_the_run
from tests.portal.helpers import drain
experiment = Experiment.objects.get()
start_run(experiment, "fronts", {{}}, experiment.created_by)
drain()
copy_the_run(experiment, {})
"""


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with ExitStack() as stack:
        portals = []
        for count in (20, 200):
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            portals.append(portal := stack.enter_context(serving(scratch, "--no-worker")))
            portal.make_project()
            hfimaging(
                "import", write_picked(scratch / "a", picked_experiment(6, 100)), env=portal.env
            ).check_returncode()
            portal.python(ADD.format(count))
            revision = portal.api("GET", "/experiments/1").json()["revision"]
            change = {"revision": revision, "properties": {"rock": {"vp_m_s": 6010}}}
            portal.api("PATCH", "/experiments/1", json=change).raise_for_status()
        # In turns, so that both meet the same noise. The first turns fill the caches.
        turns = [[seconds(partial(each.page, "/experiments/1/")) for each in portals] for _ in range(50)]
        few, many = np.median(turns[10:], axis=0)
        compare("The page with 200 runs", many, few, "with 20")


if __name__ == "__main__":
    main()
