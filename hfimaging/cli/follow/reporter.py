"""Follow a live test without a server, by keeping the tables and the report up to date in a folder."""

import json
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hfimaging.cli.follow.rig import LOOK_SECONDS, Rig, Stamp
from hfimaging.cli.terminal import refuse, say
from hfimaging.figures.live.digests import REST, WHOLE, Digest, digest_whole, fronts_digest
from hfimaging.figures.live.status import Lags, ages_in_words, status_of
from hfimaging.figures.live.view import alarm_of, view_of
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.report import render_live_report
from inversion.common.problems import InputError
from inversion.common.words import listed
from inversion.experiment import Experiment
from inversion.formats.files import File, Scratch
from inversion.live.folder import GrowingFolder
from inversion.live.recording import recording_kinds
from inversion.live.watch import Watch

TABLES = ("fronts", "history", "channels", "events", "extent")
TOPICS = ("fronts", *WHOLE)
PULSE_SECONDS = 1
STATE_PREFIX = "window.liveState = "


class _FrontsText:
    """The text of fronts.csv. Each row is formatted only once."""

    def __init__(self) -> None:
        self.undated: dict[int, pd.DataFrame] = {}
        self._head, self._rows = "", dict[int, str]()

    def current(self, experiment: Experiment) -> str:
        for sequence, rows in list(self.undated.items()):
            times = experiment.times_of(rows["sequence"].to_numpy())
            self._head, self._rows[sequence] = to_csv(rows.assign(time_s=times)).split("\n", 1)
            if not experiment.sequences or pd.notna(times).all():
                del self.undated[sequence]
        return "".join([self._head, "\n", *(self._rows[each] for each in sorted(self._rows))]) if self._rows else ""


class Reporter:
    def __init__(self, rig: Rig, out: Path, alarm: float | None, *, ends_itself: bool) -> None:
        if out.resolve().is_relative_to(rig.folder.resolve()):
            refuse("The rig’s folder is only read. Give --out a folder outside it.", out)
        self._rig, self._out, self._alarm, self._ends_itself = rig, out, alarm, ends_itself
        self._watch, self._fronts, self._changed = Watch(), _FrontsText(), threading.Event()
        self._digests, self._fresh = dict[str, Digest](), dict[str, float]()
        self._seen: dict[str, dict[File, Stamp] | None] = dict.fromkeys(TOPICS)
        """For each topic, the state of the folder that it last analysed in full."""
        self._busy = dict.fromkeys(TOPICS, time.time())
        """For each topic, the time since which it has had data that wait to be analysed."""
        self._unwritten, self._said, self._trouble = dict[str, str](), set[str](), ""
        self._write_fault = ""
        self._rung, self._rung_before = "", _rung_in(out, alarm)
        """What the alarm said when it last rang: for this follower, and for the one that wrote to `out` before."""
        try:
            out.mkdir(parents=True, exist_ok=True)
            (out / "report.html").write_text(render_live_report(rig.name), "utf-8")
            for name in TABLES:
                (out / f"{name}.csv").unlink(missing_ok=True)
        except OSError as error:
            refuse(f"The results cannot be written here ({error.strerror}). Give --out another folder.", out)
        say(f"Open {out / 'report.html'}")

    def loops(self) -> list[Callable[[threading.Event], None]]:
        return [self._publish, *(partial(self._follow, topic) for topic in TOPICS)]

    def _follow(self, topic: str, stop: threading.Event) -> None:
        stamp, pause = None, 0.0
        while not stop.wait(pause):
            pause, began = LOOK_SECONDS, time.time()
            try:
                if (files := self._rig.look()) == self._seen[topic]:
                    continue
                with closing(Scratch()) as scratch:
                    folder = GrowingFolder(list(files), scratch)
                    dated = folder.stamp(WHOLE[topic][0] if topic in WHOLE else recording_kinds(folder))
                    now = dated, topic == "fronts" and any(each.may_be_written for each in files.values())
                    if now != stamp:
                        self._busy.setdefault(topic, began)
                        digest, has_more = self._take(topic, folder)
                        self._keep(topic, digest, 1e-9 * max((each[2] for each in dated), default=0))
                        if has_more:
                            pause, self._busy[topic] = 0, time.time()
                            continue
                        pause += REST * (time.time() - began) * (topic in WHOLE)
                self._seen[topic], stamp, self._trouble = files, now, ""
                self._busy.pop(topic, None)
            except (OSError, InputError) as error:
                self._seen[topic] = None
                self._trouble = f"The rig’s folder cannot be read, and is tried again. {error}"

    def _take(self, topic: str, folder: GrowingFolder) -> tuple[Digest, bool]:
        """Analyse new data of one topic. Return its digest, and whether more data are waiting."""
        if topic in WHOLE:
            digest, tables = digest_whole(topic, folder, self._digests.get(topic, {}))
            texts, has_more = {name: to_csv(table) for name, table in tables.items()}, False
        else:
            watch, identity = self._watch, self._watch.identity
            found = watch.step(folder)
            self._fronts = self._fronts if watch.identity == identity else _FrontsText()
            self._fronts.undated |= found or {}
            digest, has_more, texts = fronts_digest(watch), found is not None, {}
            if watch.analysis:
                texts = {"history": to_csv(watch.history()), "channels": to_csv(watch.analysis.channels)}
                texts["fronts"] = self._fronts.current(watch.experiment)
        self._unwritten.update({f"{name}.csv": text for name, text in texts.items()})
        return digest, has_more

    def _keep(self, topic: str, digest: Digest, modified: float) -> None:
        if digest.get("count") and digest["count"] != self._digests.get(topic, {}).get("count"):
            self._fresh[topic] = modified
        self._digests[topic] = digest
        self._changed.set()

    def _publish(self, stop: threading.Event) -> None:
        view, version = self._view(), time.time_ns()
        while True:
            if self._changed.wait(PULSE_SECONDS) or self._rung_before:
                self._changed.clear()
                view, version = self._view(), time.time_ns()
                self._tell([view["alarm"], *view["cautions"]])
            is_over = stop.is_set() or (self._ends_itself and self._rig.is_quiet and self._has_caught_up())
            now, fronts = time.time(), self._digests.get("fronts", {})
            ages = {topic: now - then for topic, then in self._fresh.copy().items()}
            waiting, events_waiting = (now - self._busy.get(topic, now) for topic in ("fronts", "events"))
            stalled = {topic: each["stalled"] for topic, each in self._digests.copy().items() if each.get("stalled")}
            lags = Lags(ages, waiting=waiting, events_waiting=events_waiting, stalled=stalled)
            level, text = ("error", self._trouble) if self._trouble else status_of(fronts, lags)
            state = {"version": version, "view": view, "written": now, "ages": ages_in_words(lags)}
            state |= {"alarm_m": self._alarm, "rung": self._rung or self._rung_before}
            if is_over:
                level, text = "warning", f"The follower stopped at {time.strftime('%H:%M:%S on %d %b %Y')}."
                state |= {"is_over": True, "ages": ""}
            self._unwritten["live.js"] = f"{STATE_PREFIX}{json.dumps(state | {'level': level, 'text': text})};"
            self._write()
            if is_over and self._unwritten:
                names = listed(sorted(self._unwritten))
                refuse(f"{names} could not be written ({self._write_fault}). Fix that, and start again.", self._out)
            if is_over:
                return

    def _view(self) -> dict[str, Any]:
        # The folder may hold another test by now. So an earlier follower's alarm lasts only until all is analysed.
        if all(self._seen.values()) and not any(each.get("stalled") for each in self._digests.copy().values()):
            self._rung_before = ""
        self._rung = alarm_of(self._digests, self._alarm) or self._rung
        return view_of(self._digests, self._alarm, self._rung or self._rung_before)

    def _has_caught_up(self) -> bool:
        return all(each == self._rig.latest for each in self._seen.values()) and not self._changed.is_set()

    def _tell(self, warnings: list[str]) -> None:
        """Print each warning when it first appears."""
        for text in warnings:
            if text and text not in self._said:
                say(f"warning: {text}", aside=True)
        self._said = set(warnings)

    def _write(self) -> None:
        """Write the changed files by renaming drafts, so that no reader sees half a file.

        A file that a spreadsheet holds open is tried again later.
        """
        for name in list(self._unwritten):
            text, draft = self._unwritten.pop(name), self._out / f".{name}.draft"
            try:
                if text:
                    draft.write_text(text, "utf-8")
                    draft.replace(self._out / name)
                else:
                    (self._out / name).unlink(missing_ok=True)
            except OSError as error:
                self._unwritten.setdefault(name, text)
                if error.strerror != self._write_fault:
                    say(f"warning: {self._out / name}: It cannot be written ({error.strerror}) for now.", aside=True)
                self._write_fault = str(error.strerror)


def _rung_in(out: Path, alarm: float | None) -> str:
    """Return what the same alarm said to a follower that wrote to this folder before, if it rang."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        state = json.loads((out / "live.js").read_text("utf-8").removeprefix(STATE_PREFIX).removesuffix(";"))
        return str(state["rung"]) if state["alarm_m"] == alarm else ""
    return ""
