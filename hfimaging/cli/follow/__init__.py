"""The command `hfimaging follow`. It writes a report on this computer, feeds a portal, or does both in threads."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

from hfimaging.cli.follow.rig import Rig
from hfimaging.cli.terminal import refuse, say

Loop = Callable[[threading.Event], None]
"""A function that runs until the event is set, or until its work is over."""


@dataclass(frozen=True)
class Portal:
    url: str
    token: str
    project: str | None


def follow_folder(rig: Rig, out: Path | None, portal: Portal | None, alarm: float | None) -> None:
    if not rig.folder.is_dir():
        refuse("There is no such folder. Make it, or give the one that the rig writes to.", rig.folder)
    if out is None and portal is None:
        refuse("Give --out for tables and a report here, --url to feed a portal, or both.")
    loops: list[Loop] = []
    if out:
        from hfimaging.cli.follow.reporter import Reporter

        loops += Reporter(rig, out, alarm, ends_itself=portal is None).loops()
    if portal:
        from hfimaging.cli.follow.feeder import Feeder

        loops.append(Feeder(rig, portal.url, portal.token, portal.project, alarm).run)
    say("Following. Ctrl-C stops it.", aside=True)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with ThreadPoolExecutor(len(loops)) as pool:
        running = [pool.submit(loop, stop) for loop in loops]
        # The waits are short, because Windows delivers no signal during a wait.
        while not wait(running, 0.2, FIRST_COMPLETED).done:
            pass
        stop.set()
    for each in running:
        each.result()
