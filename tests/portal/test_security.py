import csv
import html
import io
import json
import os
import re
import zipfile

import pandas as pd
import pytest
from django.conf import settings

from hfimaging.accounts import credentials, invitations
from hfimaging.accounts.models import Project, User
from hfimaging.archive.labels import relabel
from hfimaging.common import assets
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.records import data_figures
from hfimaging.outputs.csv_text import to_csv
from hfimaging.review import sharing, steps
from hfimaging.runs.results import result_of
from hfimaging.services import trash
from inversion.common.problems import InputError
from inversion.methods.catalogue import METHODS
from inversion.synthetic import creep, tilts
from tests import samples
from tests.portal.helpers import finished_run, imported, send, settle
from tests.system.processes import hfimaging

MARKUP = '<img src=x onerror="alert(1)">'


def labels_in(drawn):
    """Plotly reads them as HTML. Notes and tables are set as text."""
    return json.dumps([drawn.get("data"), drawn.get("layout")])


def test_markup_stays_text_in_every_page(owner, lab, folder):
    files = {
        "experiment.toml": samples.DESCRIPTION.replace("[rock]", f"[rock]\nname = '{MARKUP}'"),
        f"{MARKUP}.csv": f"time_s\t{MARKUP} (<b>)\n0\t1\n",
    }
    run = finished_run(lab, imported(lab, samples.write(folder, files)).experiment, sequences="1-2")
    experiment, other, thrown = run.experiment, *(finished_run(lab, run.experiment, sequences="1") for _ in range(2))
    User.objects.update(first_name=MARKUP)
    Project.objects.update(name=MARKUP, description=MARKUP)
    relabel(experiment, lab.editor, MARKUP, MARKUP, [MARKUP])
    steps.set_status(run, lab.owner, "accepted", MARKUP)
    steps.set_status(other, lab.editor, "in_review", MARKUP)
    trash.throw_away(thrown, lab.owner)
    credentials.create_token(lab.owner, MARKUP, 1)
    links = invitations.invite(lab.project, lab.owner, MARKUP, "viewer")[1], sharing.share(run, lab.owner, MARKUP, 1)[1]
    failed = send(
        owner, {"picks.csv": f"sequence,source,receiver,time_us\n1,1,1,{MARKUP}".encode()}, project=lab.project.pk
    )
    pages = [
        *("/", "/account/", "/reviews/", f"/experiments/?q={MARKUP}", f"/growth/?experiment={experiment.pk}", *links),
        *(lab.project.get_absolute_url() + rest for rest in ("", "edit/", "activity/", "trash/")),
        *(experiment.get_absolute_url() + rest for rest in ("", "properties/", "activity/", "run/fronts/")),
        *(run.get_absolute_url() + rest for rest in ("", "compare/", "report.html")),
        *(each.get_absolute_url() for each in (failed, experiment.uploads.get())),
    ]
    for path in pages:
        response = owner.get(path)
        assert html.escape(MARKUP) in response.text and "<img src=x" not in response.text, path
        assert re.match(
            "default-src 'self'; style-src[^;]*; (?!.*(unsafe|script))", response["Content-Security-Policy"]
        )
    for path in (f"{experiment.get_absolute_url()}figures/log-0", f"/growth/radii?experiment={experiment.pk}"):
        assert "img" in (labels := labels_in(owner.get(path).json())) and "<img" not in labels
    exported = owner.get(f"{experiment.get_absolute_url()}export.eln")
    for response in (exported, *(owner.get(f"/runs/{run.pk}/{name}") for name in ("results.mat", "tables/fronts.csv"))):
        assert re.fullmatch(r'attachment; filename="[\w.-]+"', response["Content-Disposition"])
    crate = zipfile.ZipFile(io.BytesIO(exported.getvalue())).read(f"{settle(experiment).slug}/ro-crate-metadata.json")
    assert "<img" not in "".join(node.get("text", "") for node in json.loads(crate)["@graph"])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tilt", "cracks"])
def test_markup_in_the_labels_of_stations_and_paths_stays_text(editor, lab, tmp_path, method):
    files, column = (tilts.demo_files(), "station") if method == "tilt" else (creep.demo_files(), "path")
    for name in (name for name in files if name.endswith(".csv") and column in files[name].split("\n")[0].split(",")):
        table = pd.read_csv(io.StringIO(files[name]), dtype=str)
        files[name] = table.assign(**{column: "=<img src=x>" + table[column]}).to_csv(index=False)
    run = finished_run(lab, imported(lab, samples.write(tmp_path, files)).experiment, method)
    result = result_of(run)
    paths = [f"/runs/{run.pk}/figures/{name}" for name in PAGES[method].panels_for(result)]
    paths += [f"/experiments/{run.experiment_id}/figures/{each.name}" for each in data_figures(result.experiment)]
    shown = "".join(labels_in(editor.get(path).json()) for path in paths) + editor.get(run.get_absolute_url()).text
    assert "img src=x" in shown and "<img src=x" not in shown
    texts = (editor.get(f"/runs/{run.pk}/tables/{name}.csv").text for name in result.tables)
    cells = [cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row]
    assert any(cell.startswith("'=<img") for cell in cells) and not any(cell.startswith("=") for cell in cells)


def test_text_in_a_csv_is_never_a_formula():
    text = to_csv(pd.DataFrame({"=name": ["=1+1", "@x", "plain", None], "value": [-1.5, 0.1, None, 2]}))
    back = pd.read_csv(io.StringIO(text))
    assert back["'=name"].tolist()[:3] == ["'=1+1", "'@x", "plain"]
    assert back["value"].tolist()[:2] == [-1.5, 0.1]


def test_an_uploaded_page_only_ever_downloads(editor, lab):
    upload = send(editor, {'a"; b.html': b"<script>alert(1)</script>"}, project=lab.project.pk)
    for path in (f"/originals/{upload.originals.get().pk}/", f"/api/v1/files/{upload.originals.get().pk}"):
        headers = editor.get(path).headers
        assert (headers["Content-Type"], headers["X-Content-Type-Options"]) == ("application/octet-stream", "nosniff")
        assert headers["Content-Disposition"] == r'attachment; filename="a\"; b.html"'


def test_no_served_template_has_inline_script_or_loads_from_elsewhere():
    opened_from_disk = {assets.TEMPLATES / name for name in ("report.html", "live_report.html")}
    for path in set(assets.TEMPLATES.rglob("*.html")) - opened_from_disk:
        assert not re.search(r"<script(?![^>]* src=)| on\w+=|(src|href)=\"(https?:)?//", path.read_text()), path


@pytest.mark.parametrize("name", METHODS)
def test_every_number_among_the_settings_has_bounds(name):
    kind = METHODS[name].settings
    for entry in (each for each in kind.entries() if each.kind in ("number", "integer", "vector")):
        for value in (-1e30, 1e30):
            with pytest.raises(InputError, match="is outside"):
                kind.read({entry.key: [value] * 3 if entry.kind == "vector" else value})


@pytest.mark.slow
def test_production_settings_pass_the_deployment_check_with_a_key_of_their_own(tmp_path):
    env = os.environ | {"HFIMAGING_URL": "https://portal.example.org", "DJANGO_SETTINGS_MODULE": "hfimaging.settings"}
    done = hfimaging("manage", "--data-dir", tmp_path, "check", "--deploy", "--fail-level=WARNING", env=env)
    assert done.returncode == 0, done.stderr
    key = tmp_path / "secret-key"
    assert (key.stat().st_mode & 0o77, key.read_text() == settings.SECRET_KEY) == (0, False)
