"""The files that the state machine uploads, and an experiment's data as values that a plain model can compare."""

import io
import math

import numpy as np

from inversion.common.ranges import in_ranges
from inversion.formats import writers
from tests.drills.plain_model import FinishedRun
from tests.small_rig import SEQUENCES, arrival_files, small_transducers, small_waveforms

PROPERTIES = {"vp_m_s": "rock", "vs_m_s": "rock", "delay_us": "acoustics"}
KEYS = [(2, 1, 5, "fracture", "PdP"), (3, 1, 5, "fracture", "PdP"), (4, 2, 2, "fluid", "SdS")]


def _waveforms(fracture):
    content = small_waveforms(fracture)
    return {"waveforms.npz": content}, {"waveforms": int(np.load(io.BytesIO(content))["waveforms"][-1, 0, 4].sum())}


def _transducers(shift):
    rows = small_transducers()
    rows.position[0, 0] += shift
    return {"transducers.csv": writers.transducers_csv(rows).encode()}, {"transducers": round(rows.position[0, 0], 6)}


def _sequences(pace):
    lines = "".join(f"{n},{pace * n}\n" for n in range(1, SEQUENCES + 1))
    return {"sequences.csv": f"sequence,time_s\n{lines}".encode()}, {"sequences": pace}


def _picks(keys, time):
    lines = "".join(",".join(map(str, (*key, time))) + "\n" for key in keys)
    content = f"sequence,source,receiver,front,phase,time_s\n{lines}".encode()
    return {"picks.csv": content}, {"picks": dict.fromkeys(keys, (time, False))}


def _rock(**values):
    lines = "".join(f"{name} = {value}\n" for name, value in values.items())
    return {"experiment.toml": f"[rock]\n{lines}".encode()}, {"properties": values}


def _arrivals(shift):
    files = arrival_files(shift)
    return files, {"arrivals": round(float(files["arrivals.csv"].split(b"\n")[1].split(b",")[2]), 7)}


PARCELS = {
    "dipping": lambda: _waveforms("dipping"),
    "level": lambda: _waveforms("level"),
    "no fracture": lambda: _waveforms("absent"),
    "geometry": lambda: _transducers(0),
    "moved geometry": lambda: _transducers(0.0005),
    "times": lambda: _sequences(10),
    "other times": lambda: _sequences(4),
    "picks": lambda: _picks(KEYS[:2], 46e-6),
    "other picks": lambda: _picks(KEYS[1:], 47e-6),
    "vp": lambda: _rock(vp_m_s=6000),
    "other rock": lambda: _rock(vp_m_s=6010, vs_m_s=3400),
    "arrivals": lambda: _arrivals(0),
    "other arrivals": lambda: _arrivals(0.02),
    "catalogue": lambda: ({"emissions.csv": b"time_s,x_mm,y_mm,z_mm\n5,9,9,9\n"}, {"emissions": [(5, 0.009)]}),
}
"""Each gives its files, and what they say of each kind."""


def _rejected(rules):
    keys = {(n, *rule[:4]) for rule in rules if rule.last for n in range(rule.first, rule.last + 1)}
    return keys | {rule.source for rule in rules if not rule.last}


def _events(times, places):
    return [(round(time, 9), None if math.isnan(x) else round(x, 9)) for time, x in zip(times, places, strict=True)]


def plain_values(data):
    written, picks, corrections = data.properties(), data.picks, data.corrections
    return {
        "waveforms": data.waveforms
        and int(data.waveforms.block(range(SEQUENCES - 1, SEQUENCES), range(1), range(4, 5)).sum()),
        "transducers": data.transducers and round(data.transducers.position[0, 0], 6),
        "sequences": data.sequences and data.sequences.time[0],
        "arrivals": data.arrivals and round(float(data.arrivals.time[0]), 7),
        "properties": {name: written[table][name] for name, table in PROPERTIES.items() if name in written[table]},
        "picks": dict(zip(picks.keys(), zip(picks.time, picks.automatic, strict=True), strict=True)) if picks else {},
        "rejections": _rejected(data.rejections.rules() if data.rejections else []),
        "corrections": {
            (event, channel): time for event, channel, time, _ in zip(*corrections.columns().values(), strict=True)
        }
        if corrections
        else {},
        "emissions": data.emissions and _events(data.emissions.time, data.emissions.position[:, 0]),
    }


def plain_run(run, result, offered):
    found, sequences = None, set()
    if run.method == "autopick":
        rows = result.tables["picks"][["sequence", "source", "receiver", "front", "phase", "time_s"]]
        found = {row[:5]: (row[5], True) for row in rows.itertuples(index=False, name=None)}
        numbers = np.arange(1, SEQUENCES + 1)
        sequences = set(numbers[in_ranges(numbers, result.settings.sequences)].tolist())
    elif run.method == "locate":
        events = result.tables["events"].sort_values("time_s")
        found = _events(events.time_s, events.x_m)
    offers = {name: value for (_, name), value in offered.items() if name in PROPERTIES}
    return FinishedRun(run.number, run.method, plain_values(result.experiment), sequences, found, offers)
