"""The manual's commands and code run, and its links lead somewhere."""

import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from hfimaging.cli import app
from tests.system.processes import hfimaging, serving

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ELSEWHERE = re.compile(r"^(make|docker|uv|hfimaging serve) ", re.MULTILINE)
"""They install or never end. .ci/run and tests/system run them, but for Docker and uv."""


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("manual"), DATABASE_URL="", REDIS_URL="") as portal:
        yield portal


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(served, tmp_path, page):
    env = served.env | {"HFIMAGING_URL": served.url, "HFIMAGING_TOKEN": served.token, "no_proxy": "127.0.0.1"}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env["PATH"]])
    if not any("hfimaging sample" in code for _, code in blocks(page)):
        hfimaging("sample", "marble", "--out", tmp_path / "marble").check_returncode()
    for language, code in blocks(page):
        for name, *words in (
            shlex.split(line, comments=True) for line in re.findall("^hfimaging (.*?)&?$", code, re.MULTILINE)
        ):
            get_command(app).commands[name].make_context(name, words)
        if not ELSEWHERE.search(code):
            command = [sys.executable, "-c", code] if language == "python" else ["bash", "-ec", code]
            done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, code + done.stderr


@pytest.mark.parametrize("name", ["tilt_study", "ert_study"])
def test_an_example_draws_its_figures(tmp_path, name):
    subprocess.run([sys.executable, "-m", f"examples.{name}", tmp_path / "study.html"], cwd=ROOT, check=True)
    assert (tmp_path / "study.html").read_text().count('"layout"') >= 3


def test_links_and_benchmarks_that_the_manual_names_exist():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
        for module in re.findall(r"python -m (benchmarks\.\w+)", page.read_text()):
            assert importlib.import_module(module).__doc__
