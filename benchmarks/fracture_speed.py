"""The time of `fracture` against `fronts` on the same picks, and how its time and memory grow with the sequences."""

import tracemalloc
from functools import partial

from benchmarks.common import compare, picked_experiment, seconds
from inversion import analyze

PICKS, FEW, MANY = 500, 60, 600


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    short, long = (picked_experiment(count, PICKS) for count in (FEW, MANY))
    curved, flat, longer = (
        partial(analyze, *each) for each in ((short, "fracture"), (short, "fronts"), (long, "fracture"))
    )
    curved(), flat()
    compare(f"fracture on {FEW} sequences of {PICKS} picks", ours := seconds(curved, 3), seconds(flat, 3), "fronts")
    compare(f"fracture on {MANY} sequences", seconds(longer), ours, f"on {FEW}")
    more, less = peak_megabytes(longer), peak_megabytes(curved)
    print(f"Peak memory on {MANY} sequences: {more:.0f} MB; on {FEW}: {less:.0f} MB; ratio {more / less:.3g}")


if __name__ == "__main__":
    main()
