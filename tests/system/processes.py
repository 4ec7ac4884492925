"""Real hfimaging processes on ports, folders, queues and databases of their own."""

import os
import re
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import psycopg2

HFIMAGING = [sys.executable, "-m", "hfimaging"]


def hfimaging(*arguments, env=None):
    return subprocess.run([*HFIMAGING, *map(str, arguments)], capture_output=True, text=True, env=env, timeout=200)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "Waited in vain"
        time.sleep(0.05)
    return found


def with_database(url, name):
    return urlsplit(url)._replace(path=f"/{name}").geturl()


@contextmanager
def running(arguments, env, log):
    with log.open("a") as output:
        process = subprocess.Popen(
            [*HFIMAGING, *arguments], env=env, stdout=output, stderr=output, start_new_session=True
        )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        print(log.read_text())


@contextmanager
def own_environment(folder):
    name = f"test_{uuid.uuid4().hex}"
    env = os.environ | {"HFIMAGING_DATA_DIR": str(folder), "HFIMAGING_QUEUE": f"{os.environ['HFIMAGING_QUEUE']}-{name}"}
    env["DJANGO_SETTINGS_MODULE"] = "hfimaging.settings"
    if not env.get("DATABASE_URL"):
        yield env
        return
    server = psycopg2.connect(with_database(env["DATABASE_URL"], "postgres"))
    server.autocommit = True
    server.cursor().execute(f"CREATE DATABASE {name}")
    try:
        yield env | {"DATABASE_URL": with_database(env["DATABASE_URL"], name)}
    finally:
        server.cursor().execute(f"DROP DATABASE {name} WITH (FORCE)")
        server.close()


class Portal:
    def __init__(self, process, env, log):
        self.process, self.env = process, env
        self.link = wait_for(
            lambda: process.poll() is not None or re.search(r"http://\S+/sign-in/\S+", log.read_text())
        )[0]
        self.url = self.link.split("/sign-in/")[0]

    def make_project(self):
        self.python(
            "from hfimaging.accounts import credentials as c, projects as p; "
            "p.create_project(c.local_administrator(), 'P')"
        )

    def python(self, code):
        done = hfimaging("manage", "shell", "--no-imports", "-c", code, env=self.env)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


@contextmanager
def serving(folder, *options):
    log = folder / "serve.log"
    with (
        own_environment(folder / "data") as env,
        running(["serve", "--port=0", "--processes=2", *options], env, log) as process,
    ):
        yield Portal(process, env, log)
