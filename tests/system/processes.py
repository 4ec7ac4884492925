"""Real hfimaging processes on ports, folders, queues and databases of their own."""

import os
import re
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from urllib.parse import urlsplit

import psycopg2
import requests

HFIMAGING = [sys.executable, "-m", "hfimaging"]


def hfimaging(*arguments, env=None):
    return subprocess.run([*HFIMAGING, *map(str, arguments)], capture_output=True, text=True, env=env, timeout=200)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while True:
        asked = time.monotonic()
        if found := condition():
            return found
        assert time.monotonic() < deadline, "Waited in vain"
        # A costly question is asked less often, or answering it would take the time of the work that is awaited.
        time.sleep(min(0.05 + 5 * (time.monotonic() - asked), 1.5))


def descendants(pid, generations=9):
    """Linux only."""
    children = []
    with suppress(FileNotFoundError, ProcessLookupError):
        for task in Path(f"/proc/{pid}/task").iterdir():
            children += map(int, (task / "children").read_text().split())
    return children + [each for child in children if generations > 1 for each in descendants(child, generations - 1)]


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
def own_environment(folder, **variables):
    name = f"test_{uuid.uuid4().hex}"
    env = os.environ | {"HFIMAGING_DATA_DIR": str(folder), "HFIMAGING_QUEUE": f"{os.environ['HFIMAGING_QUEUE']}-{name}"}
    env |= {"DJANGO_SETTINGS_MODULE": "hfimaging.settings", **variables}
    if not env.get("DATABASE_URL"):
        yield env
        return
    _on_server(env["DATABASE_URL"], f"CREATE DATABASE {name}")
    try:
        yield env | {"DATABASE_URL": with_database(env["DATABASE_URL"], name)}
    finally:
        _on_server(env["DATABASE_URL"], f"DROP DATABASE {name} WITH (FORCE)")


def _on_server(url, statement):
    with closing(psycopg2.connect(with_database(url, "postgres"))) as server:
        server.autocommit = True
        server.cursor().execute(statement)


def python(code, env):
    done = hfimaging("manage", "shell", "--no-imports", "-c", code, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def session():
    made = requests.Session()
    made.trust_env = False
    return made


class Portal:
    def __init__(self, process, env, log):
        self.process, self.env, self.log = process, env, log
        self.link = wait_for(
            lambda: process.poll() is not None or re.search(r"http://\S+/sign-in/\S+", log.read_text())
        )[0]
        self.url = self.link.split("/sign-in/")[0]

    def make_project(self, name="P"):
        self.python(
            "from hfimaging.accounts import credentials as c, projects as p; "
            f"p.create_project(c.local_administrator(), {name!r})"
        )

    def python(self, code):
        return python(code, self.env)

    @cached_property
    def token(self):
        return self.python(
            "from hfimaging.accounts.credentials import *; print(create_token(local_administrator(), 'test', 1))"
        )

    @cached_property
    def _cookies(self):
        return session().get(self.link, allow_redirects=False).cookies

    def page(self, path):
        """As the administrator sees it."""
        return session().get(self.url + path, cookies=self._cookies).text

    def api(self, verb, path, **options):
        return session().request(
            verb, f"{self.url}/api/v1{path}", headers={"Authorization": f"Bearer {self.token}"}, **options
        )


@contextmanager
def serving(folder, *options, **variables):
    log = folder / "serve.log"
    with (
        own_environment(folder / "data", **variables) as env,
        running(["serve", "--port=0", "--processes=2", "--no-compile", *options], env, log) as process,
    ):
        yield Portal(process, env, log)
