"""Many synthetic experiments with a run each: only the rows that lists read."""

import numpy as np

from hfimaging.archive.models import Experiment, Tag
from hfimaging.figures.footprint import footprint
from hfimaging.runs.models import ResultTable, Run

ROCKS, FLUIDS = ("Gabbro", "Marble", "Granite", "Shale"), ("Water", "Glycerol", "Silicone oil")
CIRCLE = np.column_stack([wave(np.linspace(0, 2 * np.pi, 37)) for wave in (np.cos, np.sin)])
FOOTPRINT = footprint(
    [("frame", 2 * CIRCLE[::9]), *(("trail", size * CIRCLE) for size in (0.3, 0.6)), ("shape", CIRCLE)]
)


def add_experiments(project, user, count):
    rng, experiments = np.random.default_rng(count), []
    for number, (stress, viscosity, rate) in enumerate(rng.lognormal([16, 0, -19], 1, (count, 3))):
        name, rock, fluid = f"Block {number}", ROCKS[number % 4], FLUIDS[number % 3]
        values = {"rock": rock, "fluid": fluid, "stress": stress, "viscosity": viscosity, "rate": rate}
        words = f"{name}\n{rock}\n{fluid}".casefold()
        experiments.append(Experiment(project=project, name=name, words=words, created_by=user, **values))
    Experiment.objects.bulk_create(experiments, 2000)
    Tag.objects.bulk_create((Tag(experiment=each, name=f"series {each.pk % 20}") for each in experiments), 2000)
    done = {"method": "fronts", "settings": {}, "state": "done", "parts_total": 1, "created_by": user}
    Run.objects.bulk_create((Run(experiment=each, number=1, footprint=FOOTPRINT, **done) for each in experiments), 2000)


def copy_the_run(experiment, total):
    """Copy the experiment's first run, with its inputs and its tables, until the experiment has so many runs."""
    first, have = experiment.runs.get(number=1), experiment.runs.count()
    row, inputs, tables = Run.objects.values().get(pk=first.pk), list(first.inputs.all()), list(first.tables.values())
    for copy in Run.objects.bulk_create(
        Run(**row | {"id": None, "number": number + 1}) for number in range(have, total)
    ):
        copy.inputs.set(inputs)
        ResultTable.objects.bulk_create(ResultTable(**each | {"id": None, "run_id": copy.pk}) for each in tables)
