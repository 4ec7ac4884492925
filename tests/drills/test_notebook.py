"""The example notebook, the client of a portal, and compiling ahead."""

import os
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import hfimaging as package
from inversion import InputError, read_folder
from inversion.synthetic.demos import DEMOS
from tests.system.processes import hfimaging, serving, wait_for


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def test_the_example_notebook_runs_and_the_client_gives_what_was_uploaded(tmp_path, recorded_folder, monkeypatch):
    with serving(tmp_path, DATABASE_URL="", REDIS_URL="") as served:
        served.make_project()
        hfimaging("import", recorded_folder, env=served.env).check_returncode()
        served.api("POST", "/experiments/1/runs", json={"method": "fronts"})
        wait_for(lambda: served.api("GET", "/runs/1").json()["state"] == "done")
        monkeypatch.setenv("HFIMAGING_URL", served.url)
        monkeypatch.setenv("HFIMAGING_TOKEN", served.token)
        monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
        notebook = nbformat.read(Path(__file__).parents[2] / "examples" / "notebook.ipynb", 4)
        NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}, timeout=200).execute()

        portal, local = package.Portal(), read_folder(recorded_folder)
        np.testing.assert_array_equal(portal.experiment(1).waveforms.pair(3, 5), local.waveforms.pair(3, 5))
        assert portal.experiment(1, recordings=False).waveforms is None
        pd.testing.assert_frame_equal(portal.run(1)["fronts"], package.analyze(local, "fronts")["fronts"])
        assert portal.experiments(q="nothing like it").empty
        with pytest.raises(InputError, match="valid personal token"):
            package.Portal(token="wrong").experiments()

    shown = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("application/vnd.plotly.v1+json" in each.get("data", {}) for each in shown) == 2
    assert any("circle favoured" in each.get("data", {}).get("text/html", "") for each in shown)
    assert "Small block\nTilted circle favoured" in "".join(each.get("text", "") for each in shown)
    assert len(list((tmp_path / "paper" / "figures").glob("*.pdf"))) > 10


def test_serve_compiles_ahead_and_whoever_must_wait_is_told(tmp_path, small_folder):
    cache = tmp_path / "cache"
    cold = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    with serving(tmp_path, "--compile", DATABASE_URL="", REDIS_URL="", NUMBA_CACHE_DIR=str(cache)) as served:
        assert "Compiling the methods in the background" in served.log.read_text()
        served.make_project()
        # The tilt method is compiled last, so its run starts before that however slow this machine is.
        DEMOS["tiltmeters"](tmp_path / "tilts")
        hfimaging("import", tmp_path / "tilts", env=served.env).check_returncode()
        served.api("POST", "/experiments/1/runs", json={"method": "tilt"})
        wait_for(lambda: "Compiling the numerical code" in served.page("/runs/1/"))
        wait_for(lambda: list(cache.glob("compiled-*")), 900)
    done = hfimaging("analyze", small_folder, "--out", tmp_path / "out", env=cold)
    assert (done.returncode, "Compiling" in done.stderr) == (0, False)
