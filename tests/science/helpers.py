import json

import numpy as np

from hfimaging.figures.catalogue import PAGES
from inversion import analyze
from inversion.methods.base import Result
from inversion.methods.catalogue import METHODS
from tests import samples
from tests.samples import PICKS_HEADER, pick_lines


def one_front(folder, shape, count=120, noise=samples.NOISE, **settings):
    picks = pick_lines(shape, 1, "fracture", count, np.random.default_rng(3), noise)
    experiment, _ = samples.read(folder, {"picks.csv": PICKS_HEADER + picks})
    return analyze(experiment, "fronts", **settings)["fronts"].set_index("model", drop=False)


def result_of(experiment, name, **settings):
    chosen = METHODS[name].configure(experiment, settings)
    return Result(experiment, chosen, METHODS[name].run(experiment, chosen))


def words_of(name, result):
    """The conclusion and the cautions. Every figure is drawn on the way, since these results are the odd ones."""
    page = PAGES[name]
    for panel in page.panels_for(result).values():
        json.dumps(panel.draw(result, page.choose(result, {})), allow_nan=False)
    return " ".join([page.conclusion(result), *METHODS[name].caution_messages(result)])


def in_words(experiment, name, **settings):
    return words_of(name, result_of(experiment, name, **settings))
