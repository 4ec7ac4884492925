"""What each released format wrote opens whole: a SQLite dump, a backup and an export. The files never change."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.system.processes import hfimaging, own_environment, python

STORED = Path(__file__).parents[1] / "system" / "stored"

READ = """
import json
from django.test import Client
from hfimaging.runs.models import Run
from hfimaging.archive.versions import load_current
from hfimaging.runs.results import result_of

run, client = Run.objects.get(), Client(headers={"host": "127.0.0.1"})
data, tables = load_current(run.experiment), result_of(run).tables
client.force_login(run.experiment.project.memberships.first().user)
print(json.dumps({
    "name": data.name,
    "vp": data.rock.vp,
    "counts": [len(data.transducers.channel), len(data.picks), len(tables["fronts"]), len(tables["residuals"])],
    "times": data.sequences.time.tolist(),
    "pressure": data.pressure.upstream.tolist(),
    "volts": data.waveforms.pair(3, 5).ravel().tolist(),
    "radius": tables["fronts"].query("model == 'M2'").radius_m.tolist(),
    "found": client.get("/api/v1/experiments?q=SYNTHETIC").json()["count"],
    "pages": [client.get(each.get_absolute_url()).status_code for each in (run, run.experiment)],
}))
"""


NEW_PORTAL = """
from django.core.management import call_command
from hfimaging.accounts import credentials, projects

call_command("migrate", verbosity=0)
projects.create_project(credentials.local_administrator(), "P")
"""
HISTORY = """
import json
from hfimaging.archive.models import Experiment
from hfimaging.archive.originals import stored_pieces

experiment = Experiment.objects.get()
run, notes = experiment.runs.get(), experiment.uploads.last().originals.get(path="notes.md")
print(json.dumps([
    experiment.words.split(), experiment.datasets.filter(kind="picks").count(), b"".join(stored_pieces(notes)).decode(),
    [[each.created_by.name, each.text, each.sequence, each.status] for each in run.comments.all()], run.review.status,
]))
"""


def load_dump(name, folder):
    with closing(sqlite3.connect(folder / "hfimaging.sqlite3")) as database:
        database.executescript(gzip.decompress((STORED / name).read_bytes()).decode())


def stored_backup(folder):
    shutil.unpack_archive(STORED / "backup1.zip", folder / "backup1")
    return folder / "backup1"


CALIBRATIONS = """
import json
from hfimaging.archive.models import Experiment
from hfimaging.archive.versions import load_current

picks = load_current(Experiment.objects.get()).picks
print(json.dumps(sorted({row for row in zip(picks.correction, picks.delay, picks.delay_std, picks.vp) if row[3] > 0})))
"""


@pytest.mark.parametrize(("number", "calibrations"), [(1, []), (2, [[0.25e-6, 3e-6, 1e-7, 6000]])])
def test_a_database_of_each_format_opens_and_is_found(tmp_path, number, calibrations):
    load_dump(f"format{number}.sql.gz", tmp_path)
    with own_environment(tmp_path, DATABASE_URL="", REDIS_URL="") as env:
        hfimaging("manage", "migrate", env=env).check_returncode()
        assert_holds_the_block(env)
        assert json.loads(python(CALIBRATIONS, env)) == calibrations


@pytest.mark.parametrize("kind", ["backup", "export"])
@pytest.mark.parametrize("on_postgres", [False, True])
def test_a_backup_and_an_export_of_format_1_open(tmp_path, postgres, kind, on_postgres):
    with own_environment(tmp_path / "data", DATABASE_URL=postgres.url * on_postgres) as env:
        if kind == "backup":
            # As after a first start, which has migrated past the backup's version and made an administrator.
            python(
                NEW_PORTAL.replace(
                    'projects.create_project(credentials.local_administrator(), "P")',
                    "credentials.local_administrator()",
                ),
                env,
            )
            hfimaging("restore", stored_backup(tmp_path), env=env).check_returncode()
        else:
            python(NEW_PORTAL, env)
            hfimaging("import", STORED / "export1.eln", env=env).check_returncode()
        assert_holds_the_block(env)
        comments = [["viewer", "Is it round?", 2, ""], ["owner", "It is.", None, "accepted"]]
        assert json.loads(python(HISTORY, env)) == [
            ["synthetic", "block", "pilot"],
            2,
            "Synthetic.",
            comments,
            "accepted",
        ]


def assert_holds_the_block(env):
    assert json.loads(python(READ, env)) == {
        "name": "Synthetic block",
        "vp": 6000,
        "counts": [64, 60, 8, 240],
        "times": [10, 20],
        "pressure": [1e6, 2e6, 4e6],
        "volts": [count / 2 for count in range(128)],
        "radius": pytest.approx([0.045, 0.050], abs=0.002),
        "found": 1,
        "pages": [200, 200],
    }


BUILT_ON = """
import json
from hfimaging.archive.models import Experiment
from hfimaging.archive.versions import load_current
from hfimaging.runs.results import result_of

experiment = Experiment.objects.get()
data, run = load_current(experiment), experiment.runs.get(method="injection")
print(json.dumps([
    list(map(str, data.rejections.rules())), data.emissions, experiment.datasets.filter(kind="emissions").count(),
    run.uses.get().number, len(result_of(run).tables["diffraction_fronts"]),
    experiment.uploads.get(state="withdrawn").changes[0]["what"],
]))
"""


def test_an_export_of_format_2_opens(tmp_path):
    with own_environment(tmp_path / "data") as env:
        python(NEW_PORTAL, env)
        hfimaging("import", STORED / "export2.eln", env=env).check_returncode()
        assert json.loads(python(BUILT_ON, env)) == [["S4, sequence 2"], None, 2, 1, 2, "Acoustic emissions"]


EMISSIONS = """
import json
from hfimaging.runs.events import event_of
from hfimaging.runs.models import Run
from hfimaging.runs.results import result_of

data, event = result_of(Run.objects.get()).experiment, event_of(Run.objects.get(), 2)
print(json.dumps([
    data.hits.layout.shape, data.stream.pair(1, 2).sum().item(), len(data.sensors), len(data.arrivals),
    len(data.breaks), data.corrections.time.tolist(), [round(1e3 * event.now[f"{axis}_m"]) for axis in "xyz"],
    event.moved,
]))
"""


def test_an_export_of_emissions_opens(tmp_path):
    with own_environment(tmp_path / "data") as env:
        python(NEW_PORTAL, env)
        hfimaging("import", STORED / "export2-emissions.eln", env=env).check_returncode()
        expected = [[4, 1, 16, 512], sum(range(100, 200)), 16, 2, 1, [pytest.approx(30e-6)], [98, 67, 65], 0]
        assert json.loads(python(EMISSIONS, env)) == expected


WORK_GOES_ON = """
import json
from hfimaging.archive import versions
from hfimaging.archive.journal import derive_again
from hfimaging.archive.models import Experiment
from hfimaging.review.steps import set_status
from hfimaging.runs.events import correct_pick, event_of
from tests.portal.helpers import drain
from hfimaging.runs.everything import start_everything

experiment = Experiment.objects.get()
owner, stored = experiment.project.memberships.get(role="owner").user, experiment.datasets.count()
derive_again(experiment, owner)
data = versions.load_current(experiment)
by_hand = data.picks[~data.picks.automatic]
found = [experiment.datasets.count() - stored, len(data.picks), by_hand.time.tolist(), data.rock.vp, data.logs]
found += [list(map(str, data.rejections.rules())), data.corrections.summary(), len(data.emissions)]

run = experiment.runs.filter(method="locate").first()
correct_pick(run, event_of(run, 1), 2, float("nan"), owner)
start_everything(experiment, owner)
drain()
found.append(bool((versions.load_current(experiment).emissions.position != data.emissions.position).any()))
for run in experiment.runs.filter(method__in=("autopick", "velocities")):
    set_status(run, owner, "rejected")
data = versions.load_current(experiment)
print(json.dumps([*found, data.picks.time.tolist(), data.acoustics.delay]))
"""


@pytest.mark.parametrize(
    "name",
    [
        "format2-edited.sql.gz",
        "backup1-edited.zip",
        "export2-edited.eln",
        "format3.sql.gz",
        "backup1-journal.zip",
        "export3.eln",
    ],
)
def test_edits_and_runs_are_told_apart_in_stored_data_and_work_goes_on(tmp_path, name):
    with own_environment(tmp_path, **({"DATABASE_URL": "", "REDIS_URL": ""} if "sql" in name else {})) as env:
        if name.startswith("format"):
            load_dump(name, tmp_path)
            hfimaging("manage", "migrate", env=env).check_returncode()
        elif name.startswith("backup"):
            shutil.unpack_archive(STORED / name, tmp_path / "backup")
            hfimaging("restore", tmp_path / "backup", env=env).check_returncode()
        else:
            python(NEW_PORTAL, env)
            hfimaging("import", STORED / name, env=env).check_returncode()
        rejections = ["S1–R5, sequence 2, fracture, PdP", "S4, sequence 3"]
        opened = [0, 179, [44e-6, 60e-6], 6000, None, rejections, "1 moved and 1 rejected", 8]
        assert json.loads(python(WORK_GOES_ON, env)) == [*opened, True, [44e-6, 60e-6], None]


CORE = """
import json
from django.test import Client
from hfimaging.archive.models import Experiment
from hfimaging.archive.versions import load_current
from hfimaging.runs.results import result_of

experiment, client = Experiment.objects.get(), Client(headers={"host": "127.0.0.1"})
data, run, upload = load_current(experiment), experiment.runs.get(method="growth"), experiment.uploads.last()
client.force_login(experiment.project.memberships.first().user)
pages = [run.get_absolute_url(), upload.get_absolute_url(), f"/projects/{experiment.project_id}/campaign/"]
print(json.dumps([
    data.loading.confining, len(data.radii), data.pressure_picks.summary(),
    round(result_of(run).tables["estimates"]["value"][0] / 1e6, 1),
    [text in client.get(page).text for page, text in zip(pages, ("Apparent toughness", "25 rows are used", "Frozen"))],
]))
"""


@pytest.mark.parametrize("name", ["format4.sql.gz", "export3-growth.eln"])
def test_radii_loading_moved_pressure_picks_and_a_growth_result_open(tmp_path, name):
    with own_environment(tmp_path, **({"DATABASE_URL": "", "REDIS_URL": ""} if "sql" in name else {})) as env:
        if name.startswith("format"):
            load_dump(name, tmp_path)
            hfimaging("manage", "migrate", env=env).check_returncode()
        else:
            python(NEW_PORTAL, env)
            hfimaging("import", STORED / name, env=env).check_returncode()
        assert json.loads(python(CORE, env)) == [8e6, 25, "1 moved and 0 removed", 1.0, [True] * 3]
