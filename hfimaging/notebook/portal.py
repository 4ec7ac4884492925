"""Reading a portal from Python."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import requests

from hfimaging.archive.packing import unpack_tables
from hfimaging.notebook.analysis import Analysis
from hfimaging.outputs.snapshot import read_snapshot
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment
from inversion.methods.base import Result
from inversion.methods.catalogue import method_named

PAGE_SIZE, TIMEOUT_SECONDS = 500, 120


class Portal:
    """It only reads. The address and the token may come from HFIMAGING_URL and HFIMAGING_TOKEN."""

    def __init__(self, url: str = "", token: str = "") -> None:
        self.url = (url or os.environ.get("HFIMAGING_URL", "")).rstrip("/")
        self._token = (token or os.environ.get("HFIMAGING_TOKEN", "")).strip()
        if not (self.url and self._token and self._token.isascii() and self._token.isprintable()):
            raise InputError(Problem("Give the portal’s address, and a token from its account page."))

    def experiments(self, **filters: Any) -> pd.DataFrame:
        """By `id`. The filters are those of the API's search, such as `q="marble"`."""
        return self._listed("/experiments", filters)

    def experiment(self, id: int, *, recordings: bool = True) -> Experiment:
        """Its current data. The recordings go to a temporary file, and may be gigabytes."""
        return self._snapshot(f"/experiments/{int(id)}/data.zip", recordings)

    def runs(self, experiment: int) -> pd.DataFrame:
        return self._listed(f"/experiments/{int(experiment)}/runs", {})

    def run(self, id: int) -> Analysis:
        """Its tables, with the data that it used but for the recordings."""
        run = self._get(path := f"/runs/{int(id)}").json()
        tables, settings = unpack_tables(self._get(f"{path}/tables.npz").content), method_named(run["method"]).settings
        result = Result(self._snapshot(f"{path}/inputs.zip", False), settings.read(run["settings"]), tables)
        return Analysis(run["method"], result, run["out_of_date"], run["software"])

    def _listed(self, path: str, filters: dict[str, Any]) -> pd.DataFrame:
        items: list[Any] = []
        while more := self._get(path, **filters, offset=len(items), limit=PAGE_SIZE).json()["items"]:
            items += more
        return pd.DataFrame(items, columns=None if items else ["id"]).set_index("id")

    def _snapshot(self, path: str, recordings: bool) -> Experiment:
        with TemporaryDirectory() as scratch, self._get(path, recordings=str(recordings).lower()) as response:
            with (location := Path(scratch, "data.zip")).open("wb") as file:
                file.writelines(response.iter_content(1 << 20))
            return read_snapshot(location)

    def _get(self, path: str, **query: Any) -> Any:
        """It follows no redirect, so the token goes to the given address and nowhere else."""

        def signed(request: Any) -> Any:
            request.headers["Authorization"] = f"Bearer {self._token}"
            return request

        try:
            response = requests.get(
                f"{self.url}/api/v1{path}",
                query,
                auth=signed,
                allow_redirects=False,
                stream=True,
                timeout=TIMEOUT_SECONDS,
            )
            if response.status_code == requests.codes.ok:
                return response
            reason = response.json()["detail"]
        except requests.RequestException as error:
            reason = f"It does not answer as an hfimaging portal does ({type(error).__name__}). Check the address."
        raise InputError(Problem(str(reason), self.url))
