"""What an experiment should hold after a day's work, in plain lists and dictionaries.

It follows the manual's rules and shares no code with the portal. Each kind of data has a list of the steps that
shape it. Undoing an upload takes its steps out of the lists, and restoring a version puts an earlier list back.
"""

from collections import defaultdict
from dataclasses import dataclass, field

WHOLE_KINDS = ("waveforms", "transducers", "sequences", "arrivals")
RECORDING_OF = {"picks": "waveforms", "rejections": "waveforms", "corrections": "arrivals"}
READS = {
    "velocities": ("waveforms", "transducers"),
    "autopick": ("waveforms", "transducers", "sequences", "rejections"),
    "locate": ("arrivals", "transducers", "sequences", "corrections"),
}
MEASURED = ("waveforms", "transducers", "arrivals")


@dataclass(frozen=True)
class Step:
    verb: str
    value: object
    upload: str = ""
    recording: object = None


@dataclass
class FinishedRun:
    number: int
    method: str
    saw: dict
    """The experiment that it read, as plain values."""
    sequences: set
    found: object
    """Its picks or its events."""
    offers: dict
    status: str = "draft"
    is_trashed: bool = False
    accepted_at: int = 0


@dataclass
class PlainModel:
    steps: dict = field(default_factory=lambda: defaultdict(list))
    runs: dict = field(default_factory=dict)
    undone: set = field(default_factory=set)
    clock: int = 0

    def do(self, kind, verb, value, upload=""):
        recording = self.whole(RECORDING_OF[kind]) if kind in RECORDING_OF and not upload else None
        self.steps[kind] = [*self.steps[kind], Step(verb, value, upload, recording)]

    def tick(self):
        self.clock += 1
        return self.clock

    def finish(self, run):
        self.runs[run.number] = run
        for kind in ("properties", "picks", "emissions"):
            self.do(kind, "run", run.number, upload="a run")

    def undo(self, upload):
        self.undone.add(upload)
        for kind, steps in self.steps.items():
            if any(step.upload == upload for step in steps):
                self.steps[kind] = [step for step in steps if step.upload not in self.undone]

    def restore(self, kind, steps):
        """Undone uploads come back only if the version needs them."""
        self.steps[kind] = steps
        given = self._given(kind)
        self.steps[kind] = [step for step in steps if step.upload not in self.undone]
        if self._given(kind) != given:
            self.steps[kind] = steps

    def _given(self, kind):
        return self.stated() if kind == "properties" else self.whole(kind)

    def _awake(self, kind):
        recording = self.whole(RECORDING_OF[kind]) if kind in RECORDING_OF else None
        return [step for step in self.steps[kind] if step.recording in (None, recording)]

    def whole(self, kind):
        return next((step.value for step in reversed(self._awake(kind)) if step.verb == "give"), None)

    def stated(self):
        values = {}
        for step in self.steps["properties"]:
            values |= step.value if step.verb == "state" else {}
        return {name: value for name, value in values.items() if value is not None}

    def counts(self, run):
        is_present = all(run.saw[kind] == self.whole(kind) for kind in MEASURED if kind in READS[run.method])
        return is_present and run.status != "rejected" and not run.is_trashed

    def _counting(self, kind, method):
        runs = [self.runs[step.value] for step in self.steps[kind] if step.verb == "run"]
        return [run for run in runs if run.method == method and self.counts(run)]

    def properties(self):
        values, stated = {}, self.stated()

        def rank(run):
            return run.status == "accepted", stated.items() <= run.saw["properties"].items(), run.number

        by_method = filter(None, (self._counting("properties", method) for method in ("autopick", "velocities")))
        for runs in sorted(by_method, key=lambda runs: -min(run.number for run in runs)):
            for run in sorted(runs, key=rank):
                values |= run.offers
        return values | stated

    def _changed(self, run):
        """Return the kinds that are no longer as the run saw them."""
        now, then = self.properties(), run.saw["properties"]
        names = {*now, *then} - ({"delay_us"} if run.method == "locate" else set())
        is_other = any(now.get(name) not in (then.get(name), run.offers.get(name, "none")) for name in names)
        present = {kind: self.whole(kind) for kind in WHOLE_KINDS}
        present |= {"rejections": self.rejections(), "corrections": self.corrections()}
        return {kind for kind in READS[run.method] if run.saw[kind] != present[kind]} | (
            {"properties"} if is_other else set()
        )

    def rejections(self):
        """Return the keys of single rejected picks, and the numbers of rejected sources."""
        rejected = set()
        for step in self._awake("rejections"):
            rejected = rejected | {step.value} if step.verb == "add" else rejected - {step.value}
        return rejected

    def corrections(self):
        return {key: time for key, time in dict(step.value for step in self._awake("corrections")).items() if time}

    def peoples_picks(self):
        """Return the given picks, the placed ones, and the keys of the deleted ones."""
        given, placed, deleted = {}, {}, set()
        for step in self._awake("picks"):
            if step.verb == "give":
                given, deleted = dict(step.value), set()
            elif step.verb == "place":
                placed |= [step.value]
                deleted -= {step.value[0]}
            elif step.verb == "delete":
                placed.pop(step.value, None)
                deleted |= {step.value}
        return {key: pick for key, pick in given.items() if key not in deleted}, placed, deleted

    def picks(self):
        """Return each pick's time, and whether it is automatic, by its key."""

        def rank(run):
            changed = self._changed(run)
            return run.status == "accepted", not changed, not changed - {"rejections"}, run.number

        def outlasts(key, run):
            return key[0] not in run.sequences or is_rejected(key, run.saw["rejections"])

        automatic, runs = {}, self._counting("picks", "autopick")
        for run in sorted(runs, key=rank):
            automatic = run.found | {key: pick for key, pick in automatic.items() if outlasts(key, run)}
        given, placed, _ = self.peoples_picks()
        steps = self._awake("picks")
        since = max((place for place, step in enumerate(steps) if step.verb == "give"), default=0)
        for run in (run for run in runs if Step("run", run.number, "a run") in steps[since:]):
            given = {key: pick for key, pick in given.items() if not pick[1] or outlasts(key, run)}
        taken = {key[0] for key, pick in given.items() if pick[1]}
        return {key: pick for key, pick in automatic.items() if key[0] not in taken} | given | placed

    def emissions(self):
        runs, steps = self._counting("emissions", "locate"), self.steps["emissions"]
        for place, step in reversed(list(enumerate(steps))):
            if step.verb == "give":
                return step.value
            if step.verb == "choose" and runs:
                return self._followed(runs, *step.value, steps[place:]).found
        return None

    def _followed(self, runs, chosen, moment, later_steps):
        newer = {chosen, *(step.value for step in later_steps if step.verb == "run")}

        def rank(run):
            is_accepted = run.status == "accepted"
            is_newer = run.number in newer or (is_accepted and run.accepted_at > moment)
            return is_newer, is_accepted, not self._changed(run), run.number

        return max(runs, key=rank)

    def expected(self):
        derived = ("properties", "picks", "rejections", "corrections", "emissions")
        return {kind: self.whole(kind) for kind in WHOLE_KINDS} | {kind: getattr(self, kind)() for kind in derived}


def is_rejected(key, rejections):
    return key in rejections or key[1] in rejections
