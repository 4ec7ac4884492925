from typing import Any, Literal

import pandas as pd
from django.http import HttpRequest, HttpResponse
from ninja import Field, Router, Schema

from hfimaging.accounts.access import fetch, user_of
from hfimaging.accounts.models import Project
from hfimaging.api.common import FILE, Strict, as_columns
from hfimaging.archive import versions
from hfimaging.archive.models import Experiment
from hfimaging.archive.pressure_picks import KIND, move_pressure_pick
from hfimaging.figures.campaign.criteria import criteria_frame
from hfimaging.outputs.csv_text import to_csv
from hfimaging.runs.everything import analyse_project, is_project_busy
from hfimaging.services.campaign import campaign_of
from hfimaging.services.downloads import attachment

router = Router(tags=["campaigns"])
Table = Literal["campaign", "criteria"]


class CampaignOut(Schema):
    busy: bool = Field(description="Whether any of the project's tests is still being read or analysed.")


class PressurePickIn(Strict):
    cycle: int = Field(ge=1, le=100_000)
    pick: Literal["initiation", "breakdown", "reopening", "isip", "closure_compliance", "closure_tangent"]
    action: Literal["move", "remove", "restore"] = Field("move", description="Remove says that the log lacks it.")
    time_s: float = Field(0, allow_inf_nan=False, description="The new time, for a move.")


class PressurePicksOut(Schema):
    version: int = Field(description="The version of the experiment's pressure picks, or 0 if there is none.")


@router.get("/projects/{int:project}/campaign", response=CampaignOut)
def get_campaign(request: HttpRequest, project: int) -> CampaignOut:
    """Return whether the project's tests are being analysed."""
    return CampaignOut(busy=is_project_busy(fetch(request, Project, project)))


@router.post("/projects/{int:project}/campaign", response=CampaignOut)
def update_campaign(request: HttpRequest, project: int) -> CampaignOut:
    """Run what is missing or out of date in every experiment. Get the campaign again while it is `busy`."""
    analyse_project(fetch(request, Project, project, "edit"), user_of(request))
    return get_campaign(request, project)


def _rows(request: HttpRequest, project: int, table: Table) -> pd.DataFrame:
    campaign = campaign_of(fetch(request, Project, project))
    return campaign.frame() if table == "campaign" else criteria_frame(campaign)


@router.get("/projects/{int:project}/campaign/{table}.csv", openapi_extra=FILE)
def get_campaign_csv(request: HttpRequest, project: int, table: Table) -> HttpResponse:
    """Download the table of all tests, or the fitted breakdown criteria, in SI."""
    return attachment(to_csv(_rows(request, project, table)), f"{table}.csv")


@router.get("/projects/{int:project}/campaign/{table}.json", response=dict[str, list[Any]])
def get_campaign_json(request: HttpRequest, project: int, table: Table) -> HttpResponse:
    """Return the same as one list for each column, with null for a missing value."""
    return as_columns(_rows(request, project, table))


@router.patch("/experiments/{int:experiment}/pressure-picks", response=PressurePicksOut)
def edit_pressure_pick(request: HttpRequest, experiment: int, given: PressurePickIn) -> PressurePicksOut:
    """Move, remove or restore one pick on the pressure curve. Results of `injection` are then out of date."""
    found = fetch(request, Experiment, experiment, "edit")
    time = {"move": given.time_s, "remove": float("nan"), "restore": None}[given.action]
    move_pressure_pick(found, user_of(request), given.cycle, given.pick, time)
    latest = versions.latest_versions(found).get(KIND)
    return PressurePicksOut(version=latest.version if latest else 0)
