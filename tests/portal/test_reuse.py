"""A run after a corrected pick reuses earlier work, and has the digits of a run that reuses nothing."""

import pandas as pd
import pytest

from hfimaging.archive import versions
from hfimaging.archive.pick_edits import Edit, save_edits
from hfimaging.runs import reuse
from hfimaging.runs.lifecycle import repeat_run
from hfimaging.runs.models import Part
from hfimaging.runs.results import result_of
from inversion.methods.fronts import method as fronts
from inversion.signals.timing import ShotTimer
from tests.portal.helpers import finished_run, settle


def spy_on(monkeypatch, owner, name, note):
    calls, original = [], getattr(owner, name)

    def noting(*arguments, **options):
        calls.append(note(*arguments))
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, noting)
    return calls


@pytest.fixture
def fitted(monkeypatch):
    return spy_on(monkeypatch, fronts, "front_blocks", lambda experiment, settings, picks: int(picks.sequence[0]))


def correct(lab, experiment, sequence, count=1, by=0.4e-6):
    """Move so many of a sequence's picks, or delete them if `by` is None."""
    picks = versions.load_current(experiment).picks
    picks = picks[picks.sequence == sequence]
    chosen = list(zip(picks.keys(), picks.time.tolist(), strict=True))[:count]
    save_edits(experiment, lab.editor, [Edit(key, time, by and time + by) for key, time in chosen])


def assert_same_as_computed_anew(lab, run):
    own, anew = result_of(run).tables, result_of(settle(repeat_run(run, lab.editor))).tables
    assert list(own) == list(anew)
    for name, table in own.items():
        pd.testing.assert_frame_equal(table, anew[name], check_exact=True, obj=name)


@pytest.mark.parametrize(("count", "by"), [(1, 0.4e-6), (1, None), (175, None)], ids=["moved", "deleted", "too few"])
def test_only_the_corrected_sequence_is_fitted_again(lab, recorded, fitted, count, by):
    first = finished_run(lab, recorded)
    correct(lab, recorded, 3, count, by)
    fitted.clear()
    second = finished_run(lab, recorded)
    assert set(fitted) == {3} and not result_of(second).tables["fronts"].equals(result_of(first).tables["fronts"])
    assert list(Part.objects.values_list("run", flat=True)) == [second.pk]
    assert_same_as_computed_anew(lab, second)
    assert set(fitted) == set(range(1, 7))


@pytest.mark.parametrize("other", ["settings", "code", "bytes"])
def test_nothing_is_reused_from_other_settings_other_code_or_damaged_bytes(lab, recorded, fitted, monkeypatch, other):
    finished_run(lab, recorded, seed=1 if other == "settings" else 0)
    if other == "code":
        monkeypatch.setattr(reuse, "source_hash", lambda: "another release")
    if other == "bytes":
        Part.objects.update(output=b"damaged")
    correct(lab, recorded, 3)
    fitted.clear()
    assert finished_run(lab, recorded).state == "done" and set(fitted) == set(range(1, 7))


@pytest.mark.parametrize(("sequence", "passes"), [(3, 0), (4, 1), (6, 1)])
def test_transmission_is_measured_again_only_if_a_front_that_it_used_moves(
    lab, recorded, monkeypatch, sequence, passes
):
    """The last front gives the plane, and damage is looked for about the fronts of sequences 4 and 6."""
    finished_run(lab, recorded, "transmission")
    correct(lab, recorded, sequence)
    calls = spy_on(monkeypatch, ShotTimer, "clocks", lambda *_: None)
    run = finished_run(lab, recorded, "transmission")
    assert len(calls) == passes
    assert_same_as_computed_anew(lab, run)
