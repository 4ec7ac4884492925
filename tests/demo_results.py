"""The results of the demo's experiments, as "Analyse everything" gives them, without a portal."""

from dataclasses import replace

from hfimaging.figures.catalogue import PAGES
from hfimaging.outputs.paper import Paper
from inversion import read_folder
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS
from inversion.synthetic.demos import DEMOS

RUNS = {
    "gabbro": ("velocities", "autopick", "transmission", "injection", "growth"),
    "marble": ("fronts", "mcmc", "injection", "growth"),
    "slate": ("velocities", "autopick", "locate", "transmission"),
    "tiltmeters": ("tilt",),
    "granite": ("cracks",),
    "resistivity": ("ert",),
    "sandstone": ("fracture",),
    "core": ("velocities", "locate", "injection", "design"),
}


def papers_of(demo, folder):
    """Yield the `Paper` of each run. A run builds on those before it."""
    DEMOS[demo](folder / demo)
    experiment = read_folder(folder / demo)
    for name in RUNS[demo]:
        method = METHODS[name]
        settings = method.configure(experiment, {})
        result = Result(experiment, settings, method.run(experiment, settings))
        yield Paper(name, result, PAGES[name].choose(result, {}), f"{demo}-{name}")
        experiment = replace(experiment, results={**experiment.results, method.topic: result.tables})
