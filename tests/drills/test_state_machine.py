"""Random sequences of a working day's steps, each compared with a plain model.

`DAYS=500 make drills ARGS="-k working_days"` tries more of them, and `DAYS_SEED` chooses others.
"""

import os
from itertools import count

import pandas as pd
import pytest
from django.db import transaction
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from hfimaging.archive import undoing, versions
from hfimaging.archive.models import Upload
from hfimaging.archive.pick_edits import Edit, save_edits
from hfimaging.archive.pressure_picks import move_pressure_pick
from hfimaging.archive.rejecting import revise_rejections
from hfimaging.common.refusals import Conflict
from hfimaging.jobs.attempts import execute
from hfimaging.jobs.models import Job
from hfimaging.review.models import Status
from hfimaging.review.steps import set_status
from hfimaging.runs import events
from hfimaging.runs.everything import analyse_project, start_everything
from hfimaging.runs.lifecycle import cancel_run, repeat_run, start_run
from hfimaging.runs.rerunning import due_methods
from hfimaging.runs.results import offered_values, result_of, working_inputs
from hfimaging.runs.standing import Standing
from hfimaging.runs.suggestions import adopt_suggestions
from hfimaging.services import trash
from hfimaging.services.campaign import campaign_of
from hfimaging.services.exchange.export import export
from inversion import InputError
from inversion.experiment import Rejection
from inversion.methods.catalogue import METHODS
from tests import pump_logs
from tests.drills.plain_model import READS, RECORDING_OF, PlainModel, is_rejected
from tests.drills.plain_values import KEYS, PARCELS, PROPERTIES, plain_run, plain_values
from tests.portal.helpers import send, signed_in

DESCRIPTION = b"[specimen]\nsize_mm = [250, 250, 250]\n[acoustics]\nfrequency_kHz = 500\n[fronts]\ndip_std_deg = 5\n"
JOBS = [
    ("autopick", {}),
    ("autopick", {"sequences": "3"}),
    ("autopick", {"reference_sequence": 3}),
    ("autopick", {"sequences": "2"}),
    ("velocities", {}),
    ("fronts", {"sequences": "4"}),
    ("fracture", {"sequences": "3-4"}),
    ("locate", {}),
]
PAGES = ("", "history/", "versions/", "transducers/", "rejections/", "figures/overview")
place = st.integers(0, 50)


def one_of(things, number):
    things = list(things)
    return things[-1 - number % len(things)] if things else None


def assert_has_the_digits_of_new_work(run):
    for name, table in METHODS[run.method].run(*working_inputs(run)).items():
        numbers = table.select_dtypes("number")
        pd.testing.assert_frame_equal(result_of(run).tables[name][list(numbers)], numbers, check_exact=True, obj=name)


class WorkingDay(RuleBasedStateMachine):
    def __init__(self, lab):
        super().__init__()
        self.lab, self.user, self.client = lab, lab.owner, signed_in(lab.owner)
        self.model, self.experiment, self.names = PlainModel(), None, count()
        self.snapshots, self.seen_runs, self.moves = {}, set(), {}
        self.savepoint = transaction.savepoint()

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)

    # What the steps share

    def present(self):
        return plain_values(versions.load_current(self.experiment))

    def note_versions(self):
        for kind, dataset in versions.latest_versions(self.experiment).items():
            recording = self.model.whole(RECORDING_OF[kind]) if kind in RECORDING_OF else None
            self.snapshots.setdefault((kind, dataset.version), (self.model.steps[kind], recording))

    def work(self):
        """Do the queued jobs one by one, since any of them may end a run."""
        sources = list(self.experiment.journal.values())
        while job := Job.objects.filter(state=Job.State.QUEUED).order_by("created").first():
            execute(job.pk)
            for run in self.experiment.runs.filter(state="done").exclude(number__in=self.seen_runs):
                self.seen_runs.add(run.number)
                if METHODS[run.method].update:
                    assert_has_the_digits_of_new_work(run)
                if run.method in READS:
                    self.model.finish(plain_run(run, result_of(run), offered_values(run)))
            self.note_versions()
        assert list(self.experiment.journal.values()) == sources
        assert not self.experiment.runs.filter(error__contains="fault of its own").exists()

    def send(self, parcels, **where):
        name, files, said = f"upload-{next(self.names)}", {}, {}
        for own_files, own_values in (PARCELS[parcel]() for parcel in parcels):
            files, said = files | own_files, said | own_values
        if "project" in where:
            files["experiment.toml"] = DESCRIPTION + files.get("experiment.toml", b"")
            files["pump.csv"] = pump_logs.files_of(5, 20)["pump.csv"].encode()
        upload = send(self.client, {f"{name}/{path}": content for path, content in files.items()}, **where)
        assert upload.state == "imported", upload.problems
        for kind, value in said.items():
            self.model.do(kind, "state" if kind == "properties" else "give", value, name)
        return upload

    def run_numbered(self, number, **which):
        return one_of(self.experiment.runs.filter(state="done", **which).reverse(), number)

    # The steps

    @initialize(fracture=st.sampled_from(["dipping", "level", "no fracture"]), has_vp=st.booleans())
    def begin(self, fracture, has_vp):
        parcels = [fracture, "geometry", "times", "arrivals", *["vp"] * has_vp]
        self.experiment = self.send(parcels, project=self.lab.project.pk).experiment
        self.note_versions()
        self.bring_up_to_date()

    @rule(parcels=st.lists(st.sampled_from(list(PARCELS)), min_size=1, max_size=3))
    def upload(self, parcels):
        self.send(parcels, experiment=self.experiment.pk)

    @rule(number=place)
    def undo_upload(self, number):
        uploads = self.experiment.uploads.filter(state=Upload.State.IMPORTED).reverse()
        if upload := one_of(filter(undoing.can_be_withdrawn, uploads), number):
            undoing.withdraw(upload, self.user)
            self.model.undo(upload.label)

    @rule(
        kind=st.sampled_from(["picks", "properties", "waveforms", "rejections", "corrections", "emissions"]),
        number=place,
    )
    def restore_version(self, kind, number):
        dataset = one_of(self.experiment.datasets.filter(kind=kind), number)
        if dataset is None or dataset.sha256 == versions.latest_versions(self.experiment)[kind].sha256:
            return
        wanted, deleted = plain_values(versions.load(self.experiment, [dataset]))[kind], self.model.peoples_picks()[2]
        restored, (steps, recording) = (
            undoing.restore_version(dataset, self.user),
            self.snapshots[kind, dataset.version],
        )
        self.model.restore(kind, steps)
        if recording is None or recording == self.model.whole(RECORDING_OF[kind]):
            assert restored.sha256 == dataset.sha256 or kind in ("rejections", "corrections") or not wanted
            derived = self.model.expected()[kind]
            if derived != wanted and kind == "properties":
                names = [name for name in PROPERTIES if wanted.get(name) != derived.get(name)]
                self.model.do(kind, "state", {name: wanted.get(name) for name in names})
            elif derived != wanted and wanted and kind in ("picks", "emissions"):
                self.model.do(kind, "give", wanted)
        now = self.model.peoples_picks()[2]
        for key in (deleted ^ now) if kind == "picks" else ():
            self.model.do("rejections", "add" if key in now else "lift", key)

    @rule(kind=st.sampled_from(["picks", "rejections", "emissions", "sequences"]))
    def remove(self, kind):
        if self.present()[kind]:
            undoing.remove_kind(self.experiment, kind, self.user)
            self.model.steps[kind] = []

    @rule(key=st.sampled_from(KEYS), time=st.sampled_from([None, 44e-6, 45e-6]))
    def edit_pick(self, key, time):
        picks, rejections = self.model.picks(), self.model.rejections()
        shown = picks[key][0] if key in picks and not is_rejected(key, rejections) else None
        if time and key[1] in rejections:
            with pytest.raises(InputError, match="Lift that first"):
                save_edits(self.experiment, self.user, [Edit(key, shown, time)])
            return
        save_edits(self.experiment, self.user, [Edit(key, shown, time)])
        if time:
            self.model.do("picks", "place", (key, (time, False)))
            if key in rejections:
                self.model.do("rejections", "lift", key)
        elif shown:
            self.model.do("rejections", "add", key)
            if not any(is_automatic for _, is_automatic in picks.values()):
                self.model.do("picks", "delete", key)

    @rule(source=st.sampled_from([1, 7]))
    def reject_or_lift(self, source):
        verb = "lift" if source in self.model.rejections() else "add"
        revise_rejections(self.experiment, self.user, **{verb: [Rejection(source=source)]})
        self.model.do("rejections", verb, source)

    @rule(change=st.sampled_from([("vp_m_s", 5990), ("vp_m_s", None), ("delay_us", 3), ("delay_us", None)]))
    def edit_property(self, change):
        (name, value), address = change, f"{self.experiment.get_absolute_url()}properties/"
        is_new = self.model.properties().get(name) != value
        form = {"version": versions.current_versions(self.experiment)["properties"].version}
        assert self.client.post(address, form | {f"{PROPERTIES[name]}-{name}": value or ""}).status_code == 302
        if is_new:
            self.model.do("properties", "state", {name: value})

    @rule(job=st.sampled_from(JOBS), is_cancelled=st.sampled_from([False, False, False, True]))
    def run(self, job, is_cancelled):
        try:
            run = start_run(self.experiment, *job, self.user)
        except InputError:
            return
        if is_cancelled:
            cancel_run(run, self.user)
        self.work()

    @rule(number=place)
    def repeat(self, number):
        if run := self.run_numbered(number, trashed=None):
            repeat_run(run, self.user)
            self.work()

    @rule()
    def bring_up_to_date(self):
        start_everything(self.experiment, self.user)
        self.work()
        assert due_methods(Standing(self.experiment)) == []
        assert start_everything(self.experiment, self.user) is None

    @rule(number=place, status=st.sampled_from([Status.ACCEPTED, Status.REJECTED, Status.DRAFT]))
    def review(self, number, status):
        run = self.run_numbered(number, trashed=None)
        if run is None or status == (run.review.status if hasattr(run, "review") else Status.DRAFT):
            return
        set_status(run, self.user, status)
        for each in self.model.runs.values():
            if each.number == run.number:
                each.status, each.accepted_at = status.value, self.model.tick()
            elif (each.method, each.status) == (run.method, status.value) and status == Status.ACCEPTED:
                each.status = "draft"

    @rule(number=place)
    def trash_or_restore(self, number):
        if run := self.run_numbered(number):
            try:
                (trash.restore if run.trashed else trash.throw_away)(run, self.user)
            except Conflict:
                assert run.review.status == "accepted"
                return
            if run.number in self.model.runs:
                self.model.runs[run.number].is_trashed = not run.trashed

    @rule(number=place)
    def adopt_values(self, number):
        if run := self.run_numbered(number, method="velocities", trashed=None):
            adopt_suggestions(run, self.user)
            self.model.do("properties", "state", self.model.runs[run.number].offers)

    @rule(number=place)
    def adopt_catalogue(self, number):
        if run := self.run_numbered(number, method="locate", trashed=None):
            if self.model.counts(self.model.runs[run.number]):
                events.adopt_catalogue(run, self.user)
                self.model.do("emissions", "choose", (run.number, self.model.tick()))
            else:
                with pytest.raises(InputError, match="Run it again"):
                    events.adopt_catalogue(run, self.user)

    @rule(number=place, event=st.sampled_from([2, 3]), time=st.sampled_from([None, 4e-6]))
    def correct_event(self, number, event, time):
        run = self.run_numbered(number, method="locate", trashed=None)
        if run and events.is_of_present_records(run):
            is_new = self.model.corrections().get((event, 5)) != time
            events.correct_pick(run, events.event_of(run, event), 5, time, self.user)
            if is_new:
                self.model.do("corrections", "correct", ((event, 5), time))

    @rule(pick=st.sampled_from(["breakdown", "reopening"]), time=st.sampled_from([None, 60.0, 90.0]))
    def move_a_pressure_pick(self, pick, time):
        move_pressure_pick(self.experiment, self.user, 1, pick, time)
        self.moves = {name: each for name, each in (self.moves | {pick: time}).items() if each}

    @rule()
    def analyse_the_campaign(self):
        analyse_project(self.lab.project, self.user)
        self.work()
        assert due_methods(Standing(self.experiment)) == []

    @rule()
    def go_on_with_an_exported_copy(self):
        upload = send(self.client, {"copy.eln": b"".join(export(self.experiment))}, project=self.lab.project.pk)
        assert upload.state == "imported", upload.problems
        self.experiment = upload.experiment

    # What holds after every step

    @invariant()
    def data_equal_the_models(self):
        assert self.present() == self.model.expected()
        self.note_versions()

    @invariant()
    def a_current_result_would_be_run_on_the_same_inputs(self):
        standing = Standing(self.experiment)
        for run in filter(standing.is_current, standing.results().values()):
            pinned = {each.kind: each.sha256 for each in run.inputs.exclude(kind="properties")}
            with transaction.atomic():
                again = start_run(self.experiment, run.method, run.settings, self.user)
                assert {each.kind: each.sha256 for each in again.inputs.exclude(kind="properties")} == pinned
                transaction.set_rollback(True)

    @invariant()
    def moved_pressure_picks_are_kept(self):
        rows = versions.load_current(self.experiment, ["pressure_picks"]).pressure_picks
        assert (dict(zip(rows.pick, rows.time, strict=True)) if rows else {}) == self.moves

    @invariant()
    def the_campaign_quotes_what_the_page_does(self):
        standing = Standing(self.experiment)
        (row,) = (each for each in campaign_of(self.lab.project).tests if each.key == self.experiment.pk)
        quoted = {
            (run.get_absolute_url(), not standing.is_current(run))
            for run in standing.results().values()
            if run.headline
        }
        assert {(cell.address, cell.is_outdated) for cell in row.cells.values() if cell.address} == quoted

    @invariant()
    def the_list_quotes_what_the_page_does(self):
        standing = Standing(self.experiment)
        quoted = {run.number: run.quoted == "current" for run in self.experiment.runs.exclude(quoted="")}
        assert quoted == {run.number: standing.is_current(run) for run in standing.results().values()}

    @invariant()
    def a_current_curved_fracture_heads_the_experiment(self):
        standing = Standing(self.experiment)
        if any(run.method == "fracture" and standing.is_current(run) for run in standing.finished("fronts")):
            quoted = standing.result("fronts")
            assert quoted.method == "fracture" or quoted.review.status == Status.ACCEPTED

    @invariant()
    def every_page_answers(self):
        home, things = self.experiment.get_absolute_url(), Standing(self.experiment).results().values()
        addresses = [home + page for page in PAGES] + [f"/api/v1{home}results", self.lab.project.get_absolute_url()]
        addresses += [each.get_absolute_url() for each in (*things, self.experiment.uploads.first())]
        addresses += [f"{home}waveforms/", f"{home}waveforms/survey"]
        assert {address for address in addresses if self.client.get(address).status_code != 200} == set()


def test_random_working_days_end_as_the_plain_model_says(lab):
    days = settings(
        max_examples=int(os.environ.get("DAYS", "2")),
        stateful_step_count=20,
        phases=[Phase.generate],
        derandomize=False,
    )
    run_state_machine_as_test(seed(int(os.environ.get("DAYS_SEED", "1")))(lambda: WorkingDay(lab)), settings=days)
