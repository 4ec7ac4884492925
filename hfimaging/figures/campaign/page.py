"""The panels of a campaign, which the portal and the report share."""

from collections.abc import Callable
from typing import NamedTuple

from hfimaging.figures.campaign import criteria, plots
from hfimaging.figures.campaign.plots import View
from hfimaging.figures.plotting import Figure


class CampaignPanel(NamedTuple):
    title: str
    caption: str
    shape: str
    draw: Callable[[View], Figure]


PANELS = {
    "table": CampaignPanel("The tests", "", "table", plots.chosen_table),
    "scatter": CampaignPanel(
        "One column against another", "The bars are the errors in the table.", "square", plots.scatter
    ),
    "breakdown": CampaignPanel(
        "Breakdown against stress",
        "Hubbert and Willis keep the fluid out of the well’s wall. Haimson and Fairhurst let it in, "
        "which lowers the slope.",
        "square",
        lambda view: criteria.breakdown_figure(view.campaign),
    ),
    "criteria": CampaignPanel(
        "Breakdown criteria",
        "The errors are one standard deviation, from the scatter between specimens. They leave out the gauges’ "
        "calibration, and that the strength depends on the well’s size and on the rate.",
        "table",
        lambda view: criteria.criteria_table(view.campaign),
    ),
}
