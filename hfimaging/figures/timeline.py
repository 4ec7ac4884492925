"""The horizontal axis of figures that run through the sequences, or through a method's time steps."""

from collections.abc import Iterable
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from hfimaging.figures.page import Control
from hfimaging.figures.plotting import Figure, Trace, axis, figure
from inversion.common.arrays import Floats
from inversion.common.labels import seconds
from inversion.experiment import Experiment


class Timeline:
    """An axis of time if every sequence has a time, and otherwise of the sequence number.

    `rows` must have the columns `time_s` and the counter.
    """

    def __init__(self, rows: pd.DataFrame, counter: Literal["sequence", "step"] = "sequence") -> None:
        times, self.counter = rows.groupby(counter)["time_s"].first(), counter
        self.is_timed = bool(times.notna().all())
        self.title = "Time (s)" if self.is_timed else counter.capitalize()
        self._places = times if self.is_timed else times.index.to_series().astype(float)

    @classmethod
    def of_sequences(cls, experiment: Experiment, sequences: Any) -> Self:
        return cls(pd.DataFrame({"sequence": sequences, "time_s": experiment.times_of(sequences)}))

    def of(self, rows: pd.DataFrame) -> Floats:
        return np.asarray(self._places.loc[rows[self.counter]], float)

    def slider(self, default: int) -> Control:
        labels = {
            str(sequence): f"{sequence} · {seconds(x)}" if self.is_timed else str(sequence)
            for sequence, x in self._places.items()
        }
        return Control(self.counter, self.counter.capitalize(), labels, str(default), slider=True)

    def figure(self, traces: Iterable[Trace], yaxis: dict[str, Any], note: str = "", **layout: Any) -> Figure:
        """Return a figure on this axis. The page marks the slider's position on it, and a click moves the slider."""
        first, last = self._places.min(), self._places.max()
        margin = max((last - first) * max(0.02, 0.6 / len(self._places)), 0.5)
        xaxis = axis(self.title, range=[first - margin, last + margin], tickformat="~f")
        return figure(traces, note, xaxis=xaxis, yaxis=yaxis, meta=self.meta, **layout)

    @property
    def meta(self) -> dict[str, Any]:
        places = {str(number): x for number, x in self._places.items()}
        return {"cursor": {"control": self.counter, "places": places}}
