"""The command `hfimaging serve`, which starts and stops the web server and a worker together."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from hfimaging.cli.portal import open_portal
from hfimaging.cli.terminal import refuse, say
from hfimaging.common.child_processes import follow_parent

GRACE_SECONDS = 5
STEADY_SECONDS = 10


def serve_portal(data_dir: Path | None, host: str, port: int, processes: int, demo: bool, compiles: bool) -> None:
    """Run the portal until it is stopped. No worker is started when `processes` is 0."""
    listener = _listen(host, port)
    open_portal(data_dir, migrate=True)
    from django.conf import settings
    from django.db import connections

    from hfimaging.accounts.credentials import local_administrator
    from hfimaging.cli.administer import link_for
    from hfimaging.jobs.worker import NICENESS
    from inversion.common.compiled import is_compiled

    administrator = local_administrator()
    _queue_upgrades()
    worker, since = ["hfimaging", "worker", f"--processes={processes}"], time.monotonic()
    children = {"worker": _start(worker)} if processes else {}
    # The demo's runs compile every method anyway.
    helpers = [_start(["hfimaging", "compile"])] if compiles and processes and not demo and not is_compiled() else []
    try:
        if demo:
            from hfimaging.services.demo import add_demo

            say("Making the demo’s experiments. The first time, this takes about half a minute…", aside=True)
            add_demo(administrator)
        connections.close_all()
        stop = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: stop.set())
        children = {"web server": _start(_web_server(listener), listener)} | children
        for helper in helpers:
            os.setpriority(os.PRIO_PROCESS, helper.pid, NICENESS)
            say("Compiling the methods in the background, once. A run that starts before this ends will be slow.")
        say(f"hfimaging keeps its files in {settings.DATA_DIR}. Ctrl-C stops it.")
        say(f"To sign in as {administrator.username}, open this link within 15 minutes:\n")
        say(f"    {link_for(administrator, listener.getsockname()[1])}\n")
        listener.close()
        while not stop.wait(0.2):
            for name, child in children.items():
                if child.poll() is None:
                    continue
                # A worker that fails as soon as it starts would only fail again.
                if name != "worker" or (child.returncode >= 0 and time.monotonic() < since + STEADY_SECONDS):
                    refuse(f"The {name} stopped with status {child.returncode}. Its messages are above.")
                say(f"The worker stopped with status {child.returncode}, and is started again.", aside=True)
                children[name], since = _start(worker), time.monotonic()
    finally:
        _stop([*children.values(), *helpers])


def _queue_upgrades() -> None:
    """Queue jobs that compute what earlier releases did not store. They take too long for a migration."""
    from hfimaging.archive.models import Recording
    from hfimaging.jobs.queue import enqueue
    from hfimaging.runs.models import Run

    enqueue("footprint", Run.objects.filter(state=Run.State.DONE, footprint__isnull=True).values_list("pk", flat=True))
    unchecked = Recording.objects.filter(checksum=None, datasets__isnull=False).distinct()
    enqueue("checksum", unchecked.values_list("pk", flat=True), is_long=True)


def _listen(host: str, port: int) -> socket.socket:
    """Open the port before the server starts, so that a busy port is reported at once and the printed link works."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        refuse(f"Nothing can listen on {host}, port {port} ({reason}). Choose another port with --port.")


def _web_server(listener: socket.socket) -> list[str]:
    return [
        "gunicorn", "hfimaging.wsgi", f"--bind=fd://{listener.fileno()}", "--preload", "--workers=2", "--threads=6",
        "--timeout=120", "--graceful-timeout=2", "--log-level=warning", "--no-control-socket", "--keep-alive=75",
        "--config=python:hfimaging.common.gunicorn_hooks",
    ]  # fmt: skip


def _start(module: list[str], *sockets: socket.socket) -> subprocess.Popen[bytes]:
    """Start a child in its own session, so that Ctrl-C reaches only this process, which stops the children in order."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", *module],
        stdin=subprocess.DEVNULL,
        pass_fds=[each.fileno() for each in sockets],
        start_new_session=True,
        preexec_fn=follow_parent,
    )


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    """Stop the children.

    A job that does not end within GRACE_SECONDS is killed, and runs again after the next start.
    """
    for child in children:
        child.terminate()
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(GRACE_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
