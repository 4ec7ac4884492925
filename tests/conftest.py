import gc
import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from hfimaging.accounts.models import Role, User
from hfimaging.accounts.projects import create_project, set_role
from hfimaging.jobs.worker import NICENESS
from inversion import analyze, read_folder
from tests import samples

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# The commands use the same threshold. Python's own makes it search for cycles far more often than is useful.
gc.set_threshold(50_000)


def pytest_sessionstart(session):
    """Compiles the kernels once, or every test process and worker would do so at the same time."""
    # Workers give way to every other process, and the tests' own would starve them.
    os.nice(NICENESS)
    if session.config.getoption("numprocesses"):
        with TemporaryDirectory() as scratch:
            folder = samples.write_recording(samples.write_small_experiment(Path(scratch)))
            analyze(read_folder(folder), "autopick", sequences="2")


def pytest_collection_finish():
    """The imported modules live to the end, and every full collection of garbage would walk them again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def leave_redis_clean():
    yield
    if url := os.environ.get("REDIS_URL"):
        import redis

        server = redis.Redis.from_url(url)
        for key in server.scan_iter(f"*{os.environ['HFIMAGING_QUEUE']}*"):
            server.delete(key)


@pytest.fixture(scope="session")
def small_folder(tmp_path_factory):
    return samples.write_small_experiment(tmp_path_factory.mktemp("sample") / "block")


@pytest.fixture
def folder(small_folder, tmp_path):
    """Six sequences of a tilted circle with a fluid lag, as files that a test may change."""
    return shutil.copytree(small_folder, tmp_path / "block")


@pytest.fixture(scope="session")
def recorded_folder(small_folder, tmp_path_factory):
    """The same with waveforms and a pressure log. Shared: a test must not change it."""
    return samples.write_recording(shutil.copytree(small_folder, tmp_path_factory.mktemp("recorded") / "block"))


@pytest.fixture
def lab(db):
    people = {name: User.objects.create_user(name, password="granite-1234") for name in samples.PEOPLE}
    project = create_project(people["owner"], "Blocks")
    set_role(project, people["editor"], Role.EDITOR, people["owner"])
    set_role(project, people["viewer"], Role.VIEWER, people["owner"])
    create_project(people["outsider"], "Elsewhere")
    return SimpleNamespace(project=project, **people)
