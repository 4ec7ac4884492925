import pytest
from django.core.files.storage import default_storage

from hfimaging.archive import versions
from hfimaging.archive.labels import tags_of
from hfimaging.archive.models import Dataset, Experiment, TraceBlock
from hfimaging.archive.originals import storage_name
from hfimaging.runs.lifecycle import start_run
from tests.portal.helpers import finished_run, imported, settle


def test_the_trash_hides_an_experiment_and_gives_it_back_whole(editor, lab, run):
    address, table = run.experiment.get_absolute_url(), f"/runs/{run.pk}/tables/fronts.csv"
    before, waiting = editor.get(table).text, start_run(run.experiment, "fronts", {}, lab.editor)
    assert "Small block" in editor.post(f"{address}trash/", follow=True).text
    file = f"/originals/{run.experiment.uploads.get().originals.first().pk}/"
    assert [editor.get(path).status_code for path in (address, table, file)] == [404] * 3
    assert "Small block" not in editor.get("/").text + editor.get("/experiments/").text
    assert settle(waiting).state == "cancelled"
    editor.post(f"{address}restore/")
    assert editor.get(table).text == before


def test_a_run_has_the_trash_too_and_keeps_its_number(editor, lab, run):
    editor.post(f"/runs/{run.pk}/trash/")
    assert "favoured" not in editor.get(run.experiment.get_absolute_url()).text + editor.get("/").text
    assert finished_run(lab, run.experiment, sequences="1").number == 2
    assert "favoured in 6 of 6" in editor.post(f"/runs/{run.pk}/restore/", follow=True).text


def test_deleting_for_good_takes_the_trash_and_the_name_and_spares_shared_files(
    owner, lab, recorded, folder, django_capture_on_commit_callbacks
):
    kept, address = imported(lab, folder).experiment, recorded.get_absolute_url()
    finished_run(lab, recorded, sequences="2")
    files = dict(recorded.uploads.get().originals.values_list("path", "sha256"))
    assert (
        "Only an experiment that is in the trash"
        in owner.post(f"{address}delete/", {"name": "Small block"}, follow=True).text
    )
    owner.post(f"{address}trash/")
    assert "Nothing was deleted" in owner.post(f"{address}delete/", {"name": "small"}, follow=True).text
    with django_capture_on_commit_callbacks(execute=True):
        owner.post(f"{address}delete/", {"name": "Small block"})
    assert (Experiment.objects.get(), Dataset.objects.exclude(experiment=kept).count(), TraceBlock.objects.count()) == (
        kept,
        0,
        0,
    )
    assert [default_storage.exists(storage_name(files[name])) for name in ("picks.csv", "waveforms.npz")] == [
        True,
        False,
    ]


def test_two_open_forms_are_merged_unless_they_clash(editor, owner, experiment):
    address = f"{experiment.get_absolute_url()}properties/"
    opened = {"version": 1, "rock-vp_m_s": 6000, "rock-vs_m_s": 3400, "name": "Small block", "seen-name": "Small block"}
    opened |= {"tags": "", "seen-tags": ""}
    editor.post(address, opened | {"rock-vp_m_s": 6100, "name": "First"})
    owner.post(address, opened | {"rock-vs_m_s": 3300, "tags": "Dry, pilot"})
    refused = owner.post(address, opened | {"name": "Second"}).text
    assert "changed to “First” meanwhile" in refused and 'value="Second"' in refused
    rock = versions.load_current(settle(experiment)).rock
    assert (experiment.name, tags_of(experiment), rock.vp, rock.vs) == ("First", ["dry", "pilot"], 6100, 3300)


def test_stale_forms_of_a_project_overwrite_nothing(owner, lab):
    address = lab.project.get_absolute_url()
    for name in ("First", "Second"):
        page = owner.post(f"{address}edit/", {"name": name, "revision": 0})
    assert (settle(lab.project).name, 'value="Second"' in page.text) == ("First", True)
    for role in ("editor", "none"):
        owner.post(f"{address}members/", {"username": "viewer", "role": role, "was": "viewer"})
    assert lab.viewer.memberships.get().role == "editor"


def test_a_stale_page_restores_no_picks_over_newer_ones(editor, lab, folder, experiment):
    (folder / "picks.csv").write_text("".join((folder / "picks.csv").read_text().splitlines(True)[:91]))
    imported(lab, folder, experiment)
    address = f"/picks/{experiment.datasets.get(kind='picks', version=1).pk}/restore/"
    assert "changed the picks meanwhile" in editor.post(address, {"version": 1}, follow=True).text
    assert len(versions.load_current(experiment).picks) == 90


@pytest.mark.parametrize("first", [{"name": "First"}, {"properties": {"rock": {"vp_km_s": 6.1}}}])
def test_a_stale_script_overwrites_nothing(editor, experiment, first):
    address = f"/api/v1/experiments/{experiment.pk}"
    revision = editor.get(address).json()["revision"]
    answers = [
        editor.patch(address, {"revision": revision} | each, "application/json") for each in (first, {"name": "Second"})
    ]
    assert [each.status_code for each in answers] == [200, 409]
    assert editor.get(address).json() == answers[0].json()
