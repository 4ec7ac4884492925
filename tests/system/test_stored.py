"""A database written by each released format opens whole. Each file in `stored` is a SQLite dump and never changes."""

import gzip
import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.system.processes import hfimaging

READ = """
import json
from django.test import Client
from hfimaging.runs.models import Run
from hfimaging.archive.versions import load_current
from hfimaging.runs.results import result_of

run, client = Run.objects.get(), Client(headers={"host": "127.0.0.1"})
data, tables = load_current(run.experiment), result_of(run).tables
client.force_login(run.created_by)
print(json.dumps({
    "name": data.name,
    "vp": data.rock.vp,
    "counts": [len(data.transducers.channel), len(data.picks), len(tables["fronts"]), len(tables["residuals"])],
    "times": data.sequences.time.tolist(),
    "pressure": data.pressure.upstream.tolist(),
    "volts": data.waveforms.pair(3, 5).ravel().tolist(),
    "radius": tables["fronts"].query("model == 'M2'").radius_m.tolist(),
    "pages": [client.get(each.get_absolute_url()).status_code for each in (run, run.experiment)],
}))
"""


def test_a_database_of_format_1_opens(tmp_path):
    dump = gzip.decompress((Path(__file__).parent / "stored" / "format1.sql.gz").read_bytes())
    with closing(sqlite3.connect(tmp_path / "hfimaging.sqlite3")) as database:
        database.executescript(dump.decode())
    env = {name: value for name, value in os.environ.items() if name not in ("DATABASE_URL", "REDIS_URL")}
    env |= {"HFIMAGING_DATA_DIR": str(tmp_path), "DJANGO_SETTINGS_MODULE": "hfimaging.settings"}
    for command in (["migrate"], ["shell", "--no-imports", "-c", READ]):
        done = hfimaging("manage", *command, env=env)
        assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "name": "Synthetic block",
        "vp": 6000,
        "counts": [64, 60, 8, 240],
        "times": [10, 20],
        "pressure": [1e6, 2e6, 4e6],
        "volts": [count / 2 for count in range(128)],
        "radius": pytest.approx([0.045, 0.050], abs=0.002),
        "pages": [200, 200],
    }
