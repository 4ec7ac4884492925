"""Two runs beside each other, and the growth of several experiments."""

import io

import pandas as pd
import pytest

from hfimaging.review import steps
from tests import samples
from tests.listening import Cloud, straight_arrivals, write_arrivals
from tests.portal.helpers import finished_run, imported

pytestmark = pytest.mark.any_database


def test_two_runs_are_overlaid_with_their_difference(viewer, lab, recorded):
    one, other = finished_run(lab, recorded), finished_run(lab, recorded, "autopick")
    page = viewer.get(f"/runs/{one.pk}/compare/").context
    assert page["other"] == other
    assert {"footprints", "size"} <= {each.name for each in page["overlays"]}
    address = f"/runs/{one.pk}/compare/figures/size?with={other.pk}&kind=csv"
    rows = pd.read_csv(io.BytesIO(viewer.get(address).content)).set_index(["series", "Time (s)"])
    first, second = (
        rows.loc[f"{name}: Fracture front", "Radius (mm)"] for name in ("Run 1, fronts", "Run 2, autopick")
    )
    difference = rows.loc["Difference, Fracture front", "Difference (mm)"]
    assert len(difference) >= 3
    assert difference.tolist() == pytest.approx((first - second).dropna().tolist(), abs=1e-3)


def test_a_sequence_that_one_run_lacks_is_not_replaced_by_another(viewer, lab, experiment):
    whole, early = finished_run(lab, experiment), finished_run(lab, experiment, sequences="1-3")

    def drawn(name, **more):
        return viewer.get(f"/runs/{whole.pk}/compare/figures/{name}", {"with": early.pk, "sequence": 5, **more}).json()

    assert "Sequence 5" in drawn("arrivals", side=0)["note"]
    assert drawn("arrivals", side=1)["empty"] == "Run 2, fronts has no sequence 5."
    assert not [each for each in drawn("footprints")["data"] if each["name"].startswith("Run 2")]
    keys = {
        each["name"]: (each["line"]["color"], each["line"]["dash"])
        for each in drawn("size")["data"]
        if "meta" in each and each["name"].startswith("Run")
    }
    assert len(keys) == len(set(keys.values())) == 4


def test_runs_of_two_experiments_are_named_after_them(viewer, lab, run, folder):
    samples.write(folder, {"experiment.toml": samples.DESCRIPTION.replace("Small block", "Twin")})
    twin = finished_run(lab, imported(lab, folder).experiment)
    labels = dict(viewer.get(f"/runs/{run.pk}/compare/", {"with": twin.pk}).context["pair"])
    assert list(labels.values()) == ["Small block, Run 1", "Twin, Run 1"]


def test_the_growth_is_the_fronts_even_if_only_the_emissions_are_accepted(viewer, lab, folder, tmp_path):
    def growth(experiment):
        return viewer.get("/growth/", {"experiment": experiment.pk}).context["compared"][0]

    heard = write_arrivals(tmp_path / "heard", straight_arrivals(Cloud().places, 0.1e-6))
    experiment = imported(lab, heard).experiment
    finished_run(lab, experiment, "locate")
    assert "emissions" in growth(experiment).growth.name
    samples.write(folder, {name: (heard / name).read_text() for name in ("sensors.csv", "arrivals.csv")})
    both = imported(lab, folder).experiment
    fronts = finished_run(lab, both)
    steps.set_status(finished_run(lab, both, "locate"), lab.owner, "accepted")
    assert growth(both).run == fronts
    overview = viewer.get(f"{both.get_absolute_url()}figures/overview").json()["data"]
    assert {"Fracture front", "90 % of the events so far"} <= {each["name"] for each in overview}
