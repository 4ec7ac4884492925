"""The command `hfimaging campaign`."""

from pathlib import Path

from hfimaging.cli.publish import Publishing
from hfimaging.cli.terminal import printing_warnings, refuse, say
from hfimaging.figures.campaign import criteria
from hfimaging.figures.campaign.plots import View
from hfimaging.figures.campaign.table import Test
from hfimaging.outputs.campaign import analyse_campaign, campaign_members
from hfimaging.outputs.paper import write_members
from inversion.common.problems import quoted

CONTROLS = ("x", "y", "colour", "sort", "columns")


def write_campaign(folder: Path, out: Path, methods: list[str], publishing: Publishing) -> None:
    if out.resolve().is_relative_to(folder.resolve()):
        refuse("The results would be taken for a test next time. Give --out a folder outside the campaign.", out)
    if unknown := set(publishing.controls) - set(CONTROLS):
        refuse(f"--show has no {quoted(unknown.pop())}. Choose from: {', '.join(CONTROLS)}.")
    with printing_warnings():
        campaign = analyse_campaign(folder, methods, _tell)
    if not any(test.cells for test in campaign.tests):
        refuse("No test could be read. Correct the problems above.", folder)
    asked = {key: value.replace(",", " ").split() for key, value in publishing.controls.items()}
    for name in (each.removeprefix("-") for names in asked.values() for each in names):
        if name not in ("name", *campaign.columns):
            say(f"warning: No test has a column {quoted(name)}. campaign.csv shows their names.", aside=True)
    view = View.asked(campaign, asked.get("columns", ()), publishing.controls)
    try:
        write_members(campaign_members(view, publishing.kinds, publishing.style), out)
    except OSError as error:
        refuse(f"The results cannot be written here ({error.strerror}). Give --out another folder.", out)
    say(criteria.conclusion(campaign))
    for caution in dict.fromkeys(filter(None, criteria.criteria_frame(campaign)["cautions"])):
        say(f"warning: {caution}", aside=True)
    say(f"Wrote campaign.csv, criteria.csv and {out / 'report.html'}")


def _tell(test: Test) -> None:
    say(f"warning: {test.name}: {test.problem}" if test.problem else f"Analysed {test.name}", aside=True)
