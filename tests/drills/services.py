"""PostgreSQL and Redis of the tests' own, on free ports, to stop and start at will."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import boto3
import pytest
from botocore.config import Config
from moto.server import ThreadedMotoServer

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

    def __init__(self, folder, *options):
        self._options = options
        self._program = shutil.which("redis-server") or pytest.skip("Redis is not installed")
        self._folder, self._port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self._port}/0"

    def start(self):
        command = [self._program, "--bind", "127.0.0.1", "--port", str(self._port), "--save", "", *self._options]
        self._process = subprocess.Popen(command, cwd=self._folder, stdout=subprocess.DEVNULL)
        wait_for(lambda: is_open(self._port))

    def crash(self):
        self._process.kill()
        self._process.wait()


class Bucket:
    """S3, as moto emulates it. It keeps its objects through an outage."""

    def __init__(self, folder):
        self._port = free_port()
        url = f"http://127.0.0.1:{self._port}"
        self.variables = {
            "HFIMAGING_S3_BUCKET": "lab", "AWS_ENDPOINT_URL": url, "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "made-up", "AWS_SECRET_ACCESS_KEY": "made-up", "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1",
        }  # fmt: skip
        self.client = boto3.client(
            "s3", "us-east-1", endpoint_url=url, aws_access_key_id="made-up", aws_secret_access_key="made-up",
            config=Config(proxies={}),
        )  # fmt: skip

    def start(self):
        self._server = ThreadedMotoServer("127.0.0.1", self._port, verbose=False)
        self._server.start()
        self.client.create_bucket(Bucket="lab")

    def crash(self):
        self._server.stop()

    def keys(self):
        return {each["Key"] for each in self.client.list_objects_v2(Bucket="lab").get("Contents", ())}


@contextmanager
def started(kind, *options):
    with tempfile.TemporaryDirectory() as folder:
        service = kind(Path(folder), *options)
        service.start()
        try:
            yield service
        finally:
            service.crash()
