"""Originals in S3."""

import gzip
import sqlite3
import zlib
from contextlib import closing

import pytest

from tests.drills.services import Bucket, started
from tests.drills.test_stored import STORED
from tests.portal.test_originals import LOG
from tests.system.processes import hfimaging, own_environment, python, running, serving, wait_for

PURGE = """
from hfimaging.archive.models import Experiment
from hfimaging.services import trash

experiment = Experiment.objects.get()
trash.throw_away(experiment, experiment.created_by)
trash.purge(experiment, experiment.created_by)
"""
STREAMED = """
import tempfile, tracemalloc
from hfimaging.archive import originals
from hfimaging.archive.models import Original
from inversion.formats.files import Scratch

original = Original(sha256=originals.keep([bytes(60 << 20)], Scratch()))
tempfile.tempdir = "/nowhere"
tracemalloc.start()
print(sum(map(len, originals.stored_pieces(original))) >> 20, tracemalloc.get_traced_memory()[1] < 20 << 20)
"""


@pytest.fixture
def bucket():
    with started(Bucket) as service:
        service.client.delete_objects(
            Bucket="lab", Delete={"Objects": [{"Key": key} for key in {"-", *service.keys()}]}
        )
        yield service


def test_a_trial_restore_on_the_same_bucket_cannot_delete_the_live_files(bucket, small_folder, tmp_path):
    with own_environment(tmp_path / "live", **bucket.variables) as live:
        hfimaging("manage", "migrate", env=live).check_returncode()
        hfimaging("import", small_folder, "--project", "First", env=live).check_returncode()
        hfimaging("backup", tmp_path / "backups", env=live).check_returncode()
        keys = bucket.keys()
        with own_environment(tmp_path / "trial", **bucket.variables) as trial:
            hfimaging("restore", tmp_path / "backups", env=trial).check_returncode()
            assert len(bucket.keys()) == 2 * len(keys) == 8
            python(PURGE, trial)
            assert python(STREAMED, trial) == "60 True"
        assert keys < bucket.keys()
        done = hfimaging("verify", env=live)
        assert (done.returncode, done.stderr) == (0, "")


def test_a_portal_from_before_prefixes_finds_its_files_at_the_root(bucket, tmp_path):
    with closing(sqlite3.connect(tmp_path / "hfimaging.sqlite3")) as database:
        database.executescript(gzip.decompress((STORED / "format1.sql.gz").read_bytes()).decode())
        (sha256,), *_ = database.execute("SELECT sha256 FROM archive_original")
    bucket.client.put_object(Bucket="lab", Key=f"originals/{sha256[:2]}/{sha256}", Body=b"found")
    with own_environment(tmp_path, **bucket.variables) as env:
        hfimaging("manage", "migrate", env=env).check_returncode()
        assert f"originals/{sha256[:2]}/{sha256}: " in (told := hfimaging("verify", env=env).stderr)
        assert told.count("is damaged") == 1


def test_an_import_waits_for_the_bucket(bucket, tmp_path):
    with serving(tmp_path, "--no-worker", HFIMAGING_JOB_LEASE_S="1", **bucket.variables) as portal:
        portal.make_project()
        offered = {"project": 1, "files": [{"path": "pressure.csv", "size": len(LOG)}]}
        upload = portal.api("POST", "/uploads", json=offered).json()
        address, chunk = f"/uploads/{upload['id']}", f"/files/1?offset=0&crc32={zlib.crc32(LOG)}"
        bucket.crash()
        refused = portal.api("PUT", address + chunk, data=LOG)
        assert (refused.status_code, "file storage does not answer" in refused.text) == (503, True)
        bucket.start()
        portal.api("PUT", address + chunk, data=LOG).raise_for_status()
        portal.api("POST", f"{address}/finish")
        bucket.crash()
        with running(["worker", "--processes=1"], portal.env, log := tmp_path / "worker.log"):
            wait_for(lambda: log.read_text().count("waits: The bucket cannot be used") > 3)
            assert portal.api("GET", address).json()["state"] == "reading"
            bucket.start()
            wait_for(lambda: portal.api("GET", address).json()["state"] == "imported")
        assert portal.api("GET", "/files/1").content == LOG
