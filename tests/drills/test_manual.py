"""The manual's commands and code run and print what it says, and its links lead somewhere."""

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from hfimaging.cli import app
from tests.system.processes import HFIMAGING, hfimaging, serving

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ELSEWHERE = re.compile(r"^(make|docker|uv|hfimaging serve) ", re.MULTILINE)
"""They install or never end. .ci/run and tests/system run them, but for Docker and uv."""


def blocks(page):
    """Return each block's language and code, and the output that a `text` block right after it shows."""
    pattern = r"^```(sh|python)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


def shows(printed, expected):
    """An ellipsis stands for any text, and line breaks count as spaces."""
    pattern = ".*?".join(map(re.escape, " ".join(expected.split()).split("…")))
    return re.search(pattern, " ".join(printed.split())) is not None


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("manual"), DATABASE_URL="", REDIS_URL="") as portal:
        yield portal


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(served, tmp_path, page):
    env = served.env | {"HFIMAGING_URL": served.url, "HFIMAGING_TOKEN": served.token, "no_proxy": "127.0.0.1"}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env["PATH"]])
    if not any("hfimaging sample" in code for _, code, _ in blocks(page)):
        hfimaging("sample", "marble", "--out", tmp_path / "marble").check_returncode()
    for language, code, expected in blocks(page):
        for name, *words in (
            shlex.split(line, comments=True) for line in re.findall("^hfimaging (.*?)&?$", code, re.MULTILINE)
        ):
            get_command(app).commands[name].make_context(name, words)
        if not ELSEWHERE.search(code):
            command = [sys.executable, "-c", code] if language == "python" else ["bash", "-ec", code]
            done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, code + done.stderr
            assert shows(done.stdout, expected), done.stdout
            assert expected or "print(" not in code, "The page must show what this block prints"


def test_the_tutorial_can_be_followed_and_gives_the_manuals_pictures(browser, tmp_path):
    subprocess.run([sys.executable, "-m", "docs.make_pictures", tmp_path], cwd=ROOT, check=True)
    shown = {name for page in PAGES for name in re.findall(r"pictures/([\w-]+\.png)", page.read_text())}
    assert shown == {path.name for path in tmp_path.iterdir()}


def test_a_method_can_be_added_as_the_architecture_page_says(tmp_path):
    for name in ("inversion", "hfimaging", "templates", "static"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    page = (ROOT / "docs/architecture.md").read_text()
    files = dict(re.findall(r'^```python title="(.*?)"\n(.*?)^```', page, re.MULTILINE | re.DOTALL))
    files["inversion/methods/peak/__init__.py"] = '"""The method `peak`."""\n'
    files["pyproject.toml"] = (ROOT / "pyproject.toml").read_text().replace("| tilt |", "| tilt | peak |")
    catalogue = "inversion/methods/catalogue.py"
    files[catalogue] = (ROOT / catalogue).read_text().replace('"tilt",', '"tilt", "peak",')
    files["test/pressure.csv"] = "time_s,pressure_MPa\n0,1\n10,30\n20,8\n30,12.5\n40,9\n"
    for path, text in files.items():
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text(text)
    command = [*HFIMAGING, "analyze", "test", "--method", "peak", "--set", "after_s=15", "--out", "results"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("The pressure peaks at 12.5 MPa."), done.stderr
    subprocess.run([Path(sys.executable).with_name("lint-imports")], cwd=tmp_path, check=True)


@pytest.mark.parametrize("name", ["tilt_study", "ert_study"])
def test_an_example_draws_its_figures(tmp_path, name):
    subprocess.run([sys.executable, "-m", f"examples.{name}", tmp_path / "study.html"], cwd=ROOT, check=True)
    assert (tmp_path / "study.html").read_text().count('"layout"') >= 3


def anchors_of(page):
    headings = re.findall("^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_and_benchmarks_that_the_manual_names_exist():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            assert (target := page.parent / path if path else page).exists(), (page.name, path)
            assert not anchor or anchor in anchors_of(target), (page.name, path, anchor)
        for module in re.findall(r"python -m (benchmarks\.\w+)", page.read_text()):
            assert importlib.import_module(module).__doc__
