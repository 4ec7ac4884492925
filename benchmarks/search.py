"""The list of experiments on a real portal, with 100 of them and with 10,000."""

import os
import tempfile
from pathlib import Path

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
    with tempfile.TemporaryDirectory() as scratch, serving(Path(scratch), "--no-worker") as portal:
        portal.make_project()
        times = []
        for count in (100, 9900):
            portal.python(ADD.format(count))
            times.append([seconds(lambda path=path: portal.page(path), 60) for path in PAGES])
        for path, few, many in zip(PAGES, *times, strict=True):
            print(f"{path}: {1e3 * few:.1f} ms with 100, {1e3 * many:.1f} ms with 10,000; ratio {many / few:.2f}")


if __name__ == "__main__":
    main()
