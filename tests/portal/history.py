"""An experiment to which everything has happened, and all that the database says of one."""

import hashlib

from django.db import models

from hfimaging.accounts.models import Activity, User
from hfimaging.archive import originals, undoing
from hfimaging.archive.labels import relabel
from hfimaging.archive.pick_edits import Edit, save_edits
from hfimaging.archive.rejecting import revise_rejections
from hfimaging.review import steps
from hfimaging.review.models import Review, Status
from hfimaging.runs.lifecycle import cancel_run, start_run
from hfimaging.services import trash
from inversion.experiment import Rejection
from tests.portal.helpers import finished_run, send, settle, signed_in


def with_history(lab, experiment):
    relabel(experiment, lab.editor, "Bloc d’essai", "Two lines\nof <text>", ["pilot", "sec"])
    save_edits(experiment, lab.owner, [Edit((3, 1, 2, "fracture", "SdP"), None, 41e-6)])
    editor = signed_in(lab.editor)
    failed = send(editor, {"sequences.csv": b"sequence,time_s\n1,soon\n", "a b#ü.md": b""}, experiment=experiment.pk)
    send(
        editor,
        {"sequences.csv": b"sequence,time_s\n" + b"".join(b"%d,%d1\n" % (n, n) for n in range(1, 7))},
        amends=failed.pk,
    )
    send(editor, {"pressure.csv": b"time_s,P1 (MPa),P2 (MPa)\n0,1,2\n1,3,4\n"}, experiment=experiment.pk)
    revise_rejections(experiment, lab.editor, add=[Rejection(source=4, first=2, last=3)])
    stray = send(editor, {"emissions.csv": b"time_s,x_mm,y_mm,z_mm\n5,9,9,9\n"}, experiment=experiment.pk)
    undoing.withdraw(stray, lab.owner)
    if recording := experiment.datasets.filter(kind="waveforms").first():
        undoing.remove_kind(experiment, "waveforms", lab.editor)
        undoing.restore_version(recording, lab.editor)
    accepted, asked, thrown = (finished_run(lab, experiment, sequences=chosen) for chosen in ("2-3", "4", "5"))
    cancel_run(start_run(experiment, "fronts", {}, lab.editor), lab.owner)
    steps.add_comment(accepted, lab.viewer, "=Is this the lag?", 3)
    steps.set_status(accepted, lab.owner, Status.ACCEPTED, "It is.")
    steps.set_status(asked, lab.editor, Status.IN_REVIEW, reviewer=lab.viewer)
    trash.throw_away(thrown, lab.editor)
    if recording:
        finished_run(lab, experiment, "injection")
    return settle(experiment)


def _digest(content):
    return hashlib.sha256(content).hexdigest()


def _row(row, *but):
    """Every field, so that a new one cannot be forgotten. Keys differ between portals, so rows are named instead."""
    values = {}
    for field in row._meta.concrete_fields:
        if not field.primary_key and field.name not in ("project", *but):
            value = getattr(row, field.name)
            if isinstance(value, models.Model):
                value = value.name if isinstance(value, User) else str(value)
            values[field.name] = _digest(value) if isinstance(value, bytes | memoryview) else value
    return values


def _files(upload):
    return [
        _row(each, "crc32") | {"content": _digest(b"".join(originals.stored_pieces(each)))}
        for each in upload.originals.all()
    ]


def _traces(recording):
    blocks = recording.blocks.order_by("source", "receiver", "first").values_list("samples", flat=True)
    return _row(recording, "upload") | {"samples": _digest(b"".join(blocks))}


def everything_of(experiment):
    """But for what serves only an edit or an upload that is under way."""
    experiment.refresh_from_db()
    return {
        "experiment": _row(experiment, "revision") | {"tags": list(map(str, experiment.tags.all()))},
        "uploads": [
            _row(each, "fingerprint", "activity", "progress") | {"files": _files(each)}
            for each in experiment.uploads.all()
        ],
        "datasets": [
            _row(each) | {"recording": each.recording and _traces(each.recording)} for each in experiment.datasets.all()
        ],
        "journal": list(map(_row, experiment.journal.all())),
        "runs": [
            _row(run)
            | {name: list(map(_row, getattr(run, name).all())) for name in ("tables", "comments")}
            | {name: list(map(str, getattr(run, name).all())) for name in ("inputs", "uses")}
            | {"review": list(map(_row, Review.objects.filter(run=run)))}
            for run in experiment.runs.all()
        ],
        "activity": [_row(each, "experiment") for each in Activity.objects.filter(experiment=experiment.pk)],
    }
