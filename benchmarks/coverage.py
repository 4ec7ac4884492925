"""How often `front_error_m` covers the true error, on random rigs that played no part in choosing its constants.

Each seed draws a block, its transducers, a frequency, faults and a front. The front is found twice: by `autopick` in
simulated waveforms, and by `fronts` in picks whose times come from a brute-force search.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from inversion import InputError, analyze
from inversion.experiment import Experiment, Picks, Transducers
from inversion.methods.fronts.best_fronts import most_probable
from inversion.synthetic.waveforms import Rig
from tests.growing import errors, stated_errors
from tests.samples import brute_force_times, simulate

FIRST_SEED, INTACT, GROWING = 1000, 2, 4


def random_rig(rng):
    size, count, vp = rng.uniform(0.15, 0.3, 3), rng.integers(16, 25), rng.uniform(3500, 6500)
    places = rng.uniform(0.1, 0.9, (2 * count, 3))
    faces = rng.permutation(2 * count) % 6
    places[np.arange(2 * count), faces % 3] = faces // 3
    roles, channels = np.repeat(["source", "receiver"], count), np.tile(np.arange(1, count + 1), 2)
    transducers = Transducers(roles, channels, places * size, np.full(2 * count, "P"), np.full(2 * count, np.nan))
    properties = {
        "specimen": {"size_mm": list(1e3 * size)},
        "rock": {"vp_m_s": vp, "vs_m_s": vp / rng.uniform(1.6, 1.9)},
        "acoustics": {"frequency_kHz": rng.uniform(300, 800)},
    }
    return replace(Experiment().with_properties(properties), transducers=transducers)


def random_fronts(rng, size):
    stretch, centre = rng.uniform(0, 0.15), size / 2 + rng.normal(0, 0.004, 3)
    angles = [rng.uniform(0, np.pi), np.radians(rng.choice([0, 5, 20, 60])), rng.uniform(0, 2 * np.pi)]
    radii = np.log(size.min() * np.linspace(0.17, 0.33, GROWING))
    return [{}] * INTACT + [{"fracture": np.r_[each + stretch, each - stretch, centre, angles]} for each in radii]


def stated_wrongly(truth, rng, **acoustics):
    """Return the experiment as a lab would describe it, with a Vp that is off by about 1.5 %."""
    rock = truth.rock.model_copy(update={"vp": truth.rock.vp * rng.normal(1, 0.015)})
    return replace(truth, rock=rock, acoustics=truth.acoustics.model_copy(update=acoustics))


def from_waveforms(truth, fronts, rng):
    duration = 1.3 * np.linalg.norm(truth.specimen.size) / truth.rock.vp
    rate = 10 * truth.acoustics.frequency
    rig = Rig(
        rate=rate,
        samples=int(duration * rate),
        noise=10 ** rng.uniform(-4, -3),
        quality=rng.uniform(1, 3),
        delays=rng.uniform(0, 0.2e-6),
        jitter=rng.uniform(0, 50e-9),
        velocity_drift=rng.uniform(-0.005, 0.005),
        dead_receivers=(int(rng.integers(1, 16)),),
        seed=int(rng.integers(2**31)),
    )
    return analyze(replace(stated_wrongly(truth, rng), waveforms=simulate(truth, fronts, rig)), "autopick")


def from_picks(truth, fronts, rng):
    """People's picks scatter, share each channel's delay, and are all a little late. The front has small lobes."""
    period, count, parts = 1 / truth.acoustics.frequency, len(truth.transducers) // 2, []
    noise, delays = period * rng.uniform(0.05, 0.3), rng.normal(0, period * rng.uniform(0, 0.1), (2, count))
    lateness, lobes, shape = rng.normal(0, period / 8), np.r_[0, 0, rng.normal(0, 0.015, 2)], None
    for sequence, front in list(enumerate(fronts, 1))[INTACT:]:
        front["fracture"] = shape = np.r_[front["fracture"], lobes]
        sources, receivers = np.divmod(rng.choice(count**2, size := rng.integers(40, 200), replace=False), count)
        ends = truth.transducers.position[sources], truth.transducers.position[count + receivers]
        times = brute_force_times(shape, *ends, np.full((size, 2), 1 / truth.rock.vp))
        times += delays[0, sources] + delays[1, receivers] + lateness + rng.normal(0, noise, size)
        which = {"sequence": np.full(size, sequence), "front": np.full(size, "fracture"), "phase": np.full(size, "PdP")}
        parts.append(Picks.by_people(**which, source=sources + 1, receiver=receivers + 1, time=times))
    experiment = replace(stated_wrongly(truth, rng, delay=0.0, picking_error=noise), picks=Picks.joined(parts))
    return analyze(experiment, "fronts", dip_rad=shape[6], azimuth_rad=shape[7], dip_std_deg=10)


def trials(count, first):
    for seed in range(first, first + count):
        for way in (from_waveforms, from_picks):
            rng = np.random.default_rng(seed)
            truth = random_rig(rng)
            fronts = random_fronts(rng, np.array(truth.specimen.size))
            try:
                tables = way(truth, fronts, rng)
            except InputError as error:
                print(f"Seed {seed} is refused: {error}")
                continue
            found, doubted = errors(tables, fronts), bool((tables["cautions"].subject == "fronts").any())
            stated = stated_errors(tables) if found else {}
            for row in most_probable(tables["fronts"]).query("front == 'fracture'").to_dict("records") if found else ():
                number, true = row["sequence"], fronts[row["sequence"] - 1].get("fracture", np.full(8, np.inf))
                centre = [abs(row[f"{axis}_m"] - true[2 + i]) / row[f"{axis}_error_m"] for i, axis in enumerate("xyz")]
                yield way.__name__, seed, doubted, found[number], found[number] / stated[number], centre


def main(count=120, first=FIRST_SEED):
    rows = pd.DataFrame(trials(count, first), columns=["way", "seed", "doubted", "error", "ratio", "centre"])
    for way, found in rows.groupby("way"):
        print(f"{way}: {len(found)} of {count * GROWING} fronts, on {found.seed.nunique()} of {count} rigs")
        print(f"  median true error {1e3 * found.error.median():.2f} mm")
        print("  true over stated at 50, 90 and 100 %:", np.quantile(found.ratio, [0.5, 0.9, 1]).round(2))
        print("  within 1, 2 and 3 stated errors:", [f"{(found.ratio <= each).mean():.1%}" for each in (1, 2, 3)])
        centres = np.vstack(found.centre)
        print("  the centre's coordinates likewise:", [f"{(centres <= each).mean():.1%}" for each in (1, 2, 3)])
        print("  beyond 3:", found[found.ratio > 3].groupby(["seed", "doubted"]).ratio.max().round(1).to_dict())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
