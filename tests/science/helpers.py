import numpy as np

from inversion import analyze
from tests import samples
from tests.samples import PICKS_HEADER, pick_lines


def one_front(folder, shape, count=120, noise=samples.NOISE, **settings):
    picks = pick_lines(shape, 1, "fracture", count, np.random.default_rng(3), noise)
    experiment, _ = samples.read(folder, {"picks.csv": PICKS_HEADER + picks})
    return analyze(experiment, "fronts", **settings)["fronts"].set_index("model", drop=False)
