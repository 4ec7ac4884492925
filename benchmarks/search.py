"""The list of experiments on a real portal, with 100 of them and with 10,000."""

import os
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import seconds
from tests.system.processes import serving

PAGES = ("/experiments/", "/experiments/?sort=name&page=3", "/experiments/?q=marble&stress_min_MPa=2&sort=-rate", "/")
ADD = """
from django.db import connection
from hfimaging.accounts.models import Membership
from tests.crowd import add_experiments
member = Membership.objects.get()
add_experiments(member.project, member.user, {})
connection.cursor().execute("ANALYZE") if connection.vendor == "postgresql" else None
"""


def main():
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with ExitStack() as stack:
        portals = []
        for count in (100, 10_000):
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            portals.append(portal := stack.enter_context(serving(scratch, "--no-worker")))
            portal.make_project()
            portal.python(ADD.format(count))
        for path in PAGES:
            # In turns, so that both meet the same noise.
            few, many = np.median([[seconds(partial(each.page, path)) for each in portals] for _ in range(40)], axis=0)
            print(f"{path}: {1e3 * few:.1f} ms with 100, {1e3 * many:.1f} ms with 10,000; ratio {many / few:.2f}")


if __name__ == "__main__":
    main()
