"""Read experiments and results from a portal in Python."""

import os
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from hfimaging.archive.packing import unpack_tables
from hfimaging.client.api import Client
from hfimaging.notebook.analysis import Analysis
from hfimaging.outputs.snapshot import read_snapshot
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.catalogue import method_named

PAGE_SIZE = 500


class Portal:
    """A read-only connection to a portal. The address and token may come from HFIMAGING_URL and HFIMAGING_TOKEN."""

    def __init__(self, url: str = "", token: str = "") -> None:
        self.url = (url or os.environ.get("HFIMAGING_URL", "")).rstrip("/")
        token = (token or os.environ.get("HFIMAGING_TOKEN", "")).strip()
        if not (self.url and token):
            raise InputError(Problem("Give the portal’s address, and a token from its account page."))
        self._client = Client(self.url, token, pauses=())

    def experiments(self, **filters: Any) -> pd.DataFrame:
        """Return a table of experiments, indexed by `id`. The filters are those of the API, such as `q="marble"`."""
        return self._listed("/experiments", filters)

    def experiment(self, id: int, *, recordings: bool = True) -> Experiment:
        """Return an experiment's current data. The recordings go to a temporary file, and may be gigabytes."""
        return self._snapshot(f"/experiments/{int(id)}/data.zip", recordings)

    def runs(self, experiment: int) -> pd.DataFrame:
        """Return a table of an experiment's runs, indexed by `id`."""
        return self._listed(f"/experiments/{int(experiment)}/runs", {})

    def run(self, id: int) -> Analysis:
        """Return a run's result, with the data that it used except for the recordings."""
        run = self._client.call("GET", path := f"/runs/{int(id)}")
        self._client.download(f"{path}/tables.npz", packed := BytesIO())
        tables, settings = unpack_tables(packed.getvalue()), method_named(run["method"]).settings
        result = Result(self._snapshot(f"{path}/inputs.zip", False), settings.read(run["settings"]), tables)
        return Analysis(run["method"], result, run["out_of_date"], run["software"])

    def campaign(self, project: int) -> dict[str, pd.DataFrame]:
        """Return a project's tables `campaign` and `criteria`, as `analyze_campaign` does for a folder."""
        path = f"/projects/{int(project)}/campaign"
        return {
            name: pd.DataFrame(self._client.call("GET", f"{path}/{name}.json")) for name in ("campaign", "criteria")
        }

    def _listed(self, path: str, filters: dict[str, Any]) -> pd.DataFrame:
        items: list[Any] = []
        while more := self._client.call("GET", path, **filters, offset=len(items), limit=PAGE_SIZE)["items"]:
            items += more
        return pd.DataFrame(items, columns=None if items else ["id"]).set_index("id")

    def _snapshot(self, path: str, recordings: bool) -> Experiment:
        with TemporaryDirectory() as scratch:
            with (location := Path(scratch, "data.zip")).open("wb") as file:
                self._client.download(path, file, recordings=str(recordings).lower())
            return read_snapshot(location)
