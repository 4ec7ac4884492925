"""The horizontal axis of figures that run through the sequences."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd

from hfimaging.figures.page import Control
from hfimaging.figures.plotting import Figure, Trace, axis, figure
from inversion.arrays import Floats
from inversion.experiment import Experiment


class Timeline:
    """Time where every sequence has one, else the sequence number. `rows` has `sequence` and `time_s`."""

    def __init__(self, rows: pd.DataFrame) -> None:
        times = rows.groupby("sequence")["time_s"].first()
        self.is_timed = bool(times.notna().all())
        self.title = "Time (s)" if self.is_timed else "Sequence"
        self._places = times if self.is_timed else times.index.to_series().astype(float)

    @classmethod
    def of_sequences(cls, experiment: Experiment, sequences: Any) -> Self:
        return cls(pd.DataFrame({"sequence": sequences, "time_s": experiment.times_of(sequences)}))

    def of(self, rows: pd.DataFrame) -> Floats:
        return np.asarray(self._places.loc[rows["sequence"]], float)

    def slider(self, default: int) -> Control:
        labels = {
            str(sequence): f"{sequence} · {x:,.0f} s" if self.is_timed else str(sequence)
            for sequence, x in self._places.items()
        }
        return Control("sequence", "Sequence", labels, str(default), slider=True)

    def figure(self, traces: Iterable[Trace], yaxis: dict[str, Any], note: str = "", **layout: Any) -> Figure:
        """The page draws the slider's position on it, and moves the slider on a click."""
        first, last = self._places.min(), self._places.max()
        margin = max((last - first) * max(0.02, 0.6 / len(self._places)), 0.5)
        xaxis = axis(self.title, range=[first - margin, last + margin], tickformat="~f")
        cursor = {"control": "sequence", "places": {str(sequence): x for sequence, x in self._places.items()}}
        return figure(traces, note, xaxis=xaxis, yaxis=yaxis, meta={"cursor": cursor}, **layout)
