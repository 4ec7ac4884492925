"""The `cracks` method."""

import numpy as np
import pandas as pd

from inversion.bayes.table_rows import stacked
from inversion.common.problems import InputError, Problem
from inversion.experiment import Experiment, Velocities
from inversion.formats.files import natural_order
from inversion.methods.base import Method, Part, Tables
from inversion.methods.cracks import waveforms
from inversion.methods.cracks.cautions import cracks_cautions
from inversion.methods.cracks.dilatancy import Dilatancy, dilatancy
from inversion.methods.cracks.paths import path_blocks
from inversion.methods.cracks.settings import CracksSettings
from inversion.methods.dependencies import Dependencies, Upstream

MOST_STRAIN_ROWS = 50_000


def _dilatancy(experiment: Experiment, settings: CracksSettings) -> Dilatancy:
    assert experiment.strain is not None
    return dilatancy(experiment.strain.less_confining(experiment.loading.confining), settings)


def _picks_waveforms(experiment: Experiment, settings: CracksSettings) -> bool:
    if settings.velocities_from == "waveforms" and not waveforms.is_recorded(experiment):
        raise InputError(
            Problem(
                "Velocities from waveforms need sequence times, and a source and receiver at the same z. "
                "Add them, or give velocities.csv."
            )
        )
    wanted = settings.velocities_from == "waveforms" or (
        settings.velocities_from == "either" and not experiment.velocities
    )
    return wanted and waveforms.is_recorded(experiment)


def split(experiment: Experiment, settings: CracksSettings) -> list[Part]:
    """Check the settings and the loading, and return one empty part. All the work is done in `finish`."""
    assert experiment.strain is not None
    stress = np.abs(experiment.strain.less_confining(experiment.loading.confining).stress)
    if not np.nanmin(stress) <= settings.elastic_to * (settings.failure_stress or np.nanmax(stress)):
        span = f"The stress stays between {np.nanmin(stress) / 1e6:.4g} and {np.nanmax(stress) / 1e6:.4g} MPa"
        raise InputError(Problem(f"{span}, so there is no elastic line. Add the log of the loading from its start."))
    _picks_waveforms(experiment, settings)
    return [None]


def finish(experiment: Experiment, settings: CracksSettings, joined: Tables) -> Tables:
    """Return the tables of the strains and, if there are velocities, those of the cracks."""
    strain = _dilatancy(experiment, settings)
    picked = _picks_waveforms(experiment, settings)
    velocities = waveforms.picked_velocities(experiment) if picked else experiment.velocities
    thinned = strain.strain.iloc[:: -(-len(strain.strain) // MOST_STRAIN_ROWS)].reset_index(drop=True)
    tables = {"strain": thinned, "elastic": strain.elastic, "gauges": strain.gauges}
    return tables if velocities is None else _by_path(velocities, experiment, settings, strain) | tables


def _by_path(velocities: Velocities, experiment: Experiment, settings: CracksSettings, strain: Dilatancy) -> Tables:
    names = sorted(set(velocities.path.tolist()), key=natural_order)
    paths = [path_blocks(velocities[velocities.path == name], experiment, settings, strain) for name in names]
    tables = {name: stacked([path[name] for path in paths]) for name in paths[0]}
    for name in ("cracks", "velocities"):
        rows: pd.DataFrame = tables[name].sort_values("time_s", kind="stable", ignore_index=True)
        rows.insert(0, "step", np.unique(rows["time_s"], return_inverse=True)[1] + 1)
        tables[name] = rows
    return tables


CRACKS_METHOD = Method(
    name="cracks",
    title="Crack shape and saturation",
    summary="Finds new cracks’ porosity from strains, and their shape and saturation from velocities.",
    settings=CracksSettings,
    depends_on=Dependencies(
        records=("strain", "velocities", "transducers", "sequences", "waveforms"),
        needs=lambda experiment: ["strain"],
        results=(Upstream("velocities", _picks_waveforms, "Taking the velocities from the waveforms"),),
        shows=("emissions", "pressure"),
    ),
    split=split,
    compute=lambda experiment, settings, part: {},
    finish=finish,
    cautions=cracks_cautions,
)
