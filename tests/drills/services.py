"""PostgreSQL and Redis of the tests' own, on free ports, to stop and start at will."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.system.processes import wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Postgres:
    def __init__(self, folder):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        self._programs = Path(found or pytest.skip("PostgreSQL is not installed")).parent
        self._folder, self._port = folder, free_port()
        self.url = f"postgres://postgres@127.0.0.1:{self._port}/postgres"
        # PostgreSQL refuses to run as root.
        self._user = None if os.getuid() else "postgres"
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")

    def _run(self, program, *options, check=True):
        command = [self._programs / program, "-D", "data", *options]
        subprocess.run(command, cwd=self._folder, user=self._user, check=check, stdout=subprocess.DEVNULL)

    def start(self):
        self._run("pg_ctl", "-l", "log", "-o", f"-p {self._port} -h 127.0.0.1 -k ''", "-w", "start")

    def crash(self):
        self._run("pg_ctl", "-m", "immediate", "stop", check=False)


class Redis:
    """It saves nothing, so it always starts empty."""

    def __init__(self, folder):
        self._program = shutil.which("redis-server") or pytest.skip("Redis is not installed")
        self._folder, self._port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self._port}/0"

    def start(self):
        command = [self._program, "--bind", "127.0.0.1", "--port", str(self._port), "--save", ""]
        self._process = subprocess.Popen(command, cwd=self._folder, stdout=subprocess.DEVNULL)
        wait_for(lambda: is_open(self._port))

    def crash(self):
        self._process.kill()
        self._process.wait()


@contextmanager
def started(kind):
    with tempfile.TemporaryDirectory() as folder:
        service = kind(Path(folder))
        service.start()
        try:
            yield service
        finally:
            service.crash()
