"""A campaign's tables in a notebook."""

import warnings
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from hfimaging.figures.campaign.criteria import criteria_frame
from hfimaging.outputs.campaign import analyse_campaign
from inversion.common.problems import InputWarning


def analyze_campaign(folder: str | Path, methods: Collection[str] = ()) -> dict[str, pd.DataFrame]:
    """Analyse each test in a folder's subfolders, and return the tables `campaign` and `criteria` in SI units.

    All methods that can run are used, unless `methods` names some. A test that fails gives an InputWarning.
    """
    campaign = analyse_campaign(Path(folder).expanduser(), [methods] if isinstance(methods, str) else methods)
    for test in (each for each in campaign.tests if each.problem):
        warnings.warn(f"{test.name}: {test.problem}", InputWarning, stacklevel=2)
    return {"campaign": campaign.frame(), "criteria": criteria_frame(campaign)}
