"""The jobs of a run. There is one job for each part, and one that joins the parts if there are several."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from django.db import DatabaseError
from django.db.models import F

from hfimaging.archive import binary_copy
from hfimaging.archive.contents import FORMAT
from hfimaging.archive.journal import derive_again
from hfimaging.archive.packing import pack_tables, unpack_tables
from hfimaging.figures.campaign.table import Headline, headline_of
from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.footprint import Footprint
from hfimaging.jobs.handlers import Handler
from hfimaging.jobs.queue import enqueue
from hfimaging.runs.lifecycle import end_run
from hfimaging.runs.models import Part, ResultTable, Run
from hfimaging.runs.results import result_of, working_inputs
from hfimaging.runs.reuse import output_of
from inversion.common.compiled import COMPILING, source_hash, told_of_compiling
from inversion.common.progress import listening
from inversion.methods.base import Result, Tables
from inversion.methods.catalogue import METHODS


class _RunOver(Exception):
    """The run was cancelled, or another of its parts failed."""


@dataclass(frozen=True)
class Finished:
    """A run's result, ready to be stored."""

    conclusion: str
    footprint: Footprint
    headline: Headline
    tables: list[tuple[str, int, bytes]]
    """The name, the number of rows and the content of each table."""

    @classmethod
    def of(cls, run: Run, outputs: list[Tables]) -> Self:
        """Return the result that follows from the tables of all the run's parts."""
        experiment, settings = working_inputs(run)
        method, page = METHODS[run.method], PAGES[run.method]
        result = Result(experiment, settings, method.combine(experiment, settings, outputs))
        return cls(
            page.conclusion(result),
            page.footprint(result),
            headline_of(run.method, result, method.cautions_about(result)),
            [(name, len(table), pack_tables({name: table})) for name, table in result.tables.items()],
        )

    def store(self, pk: int) -> None:
        """End the run with this result, unless it has ended already."""
        told = {"conclusion": self.conclusion, "footprint": self.footprint, "headline": self.headline}
        if end_run(pk, Run.State.DONE, parts_done=F("parts_total"), **told):
            fields = "run_id", "format", "name", "rows", "content"
            binary_copy.insert(ResultTable, fields, ((pk, FORMAT, *table) for table in self.tables))
            run = Run.objects.get(pk=pk)
            derive_again(run.experiment, run.created_by)


class ComputePart(Handler[bytes | Finished | None]):
    _reported = 0.0

    def _part(self) -> Part | None:
        return Part.objects.select_related("run").filter(pk=self.subject, run__state__in=Run.ACTIVE).first()

    def work(self) -> bytes | Finished | None:
        part = self._part()
        if part is None:
            return None
        Run.objects.filter(pk=part.run_id, state=Run.State.QUEUED).update(state=Run.State.RUNNING)
        with suppress(_RunOver), listening(self._report), told_of_compiling(self._report_compiling):
            output = output_of(part)
            # A run's only part need not pass through the database, unless a later run may reuse it.
            is_whole = part.run.parts_total == 1 and not METHODS[part.run.method].update
            return Finished.of(part.run, [output]) if is_whole else pack_tables(output)
        return None

    def _report_compiling(self, is_compiling: bool) -> None:
        # An error raised here would be raised inside the compiler.
        with suppress(DatabaseError):
            Part.objects.filter(pk=self.subject).update(activity=COMPILING * is_compiling)

    def _report(self, share: float, activity: str) -> None:
        if time.monotonic() > self._reported + 0.3:
            self._reported = time.monotonic()
            if not Part.objects.filter(pk=self.subject).update(progress=share, activity=activity[:100]):
                raise _RunOver

    def store(self, outcome: bytes | Finished | None) -> None:
        part = self._part()
        if part is None or outcome is None:
            return
        if isinstance(outcome, Finished):
            outcome.store(part.run_id)
            return
        # The update locks the run, so exactly one part finds itself the last.
        active = Run.objects.filter(pk=part.run_id, state__in=Run.ACTIVE)
        if active.update(parts_done=F("parts_done") + 1):
            Part.objects.filter(pk=part.pk).update(output=outcome, code=source_hash())
            if active.filter(parts_done=F("parts_total")).exists():
                enqueue("finish", [part.run_id])

    def fail(self, reason: str) -> None:
        if part := self._part():
            end_run(part.run_id, Run.State.FAILED, error=reason)


class FinishRun(Handler[Finished | None]):
    def work(self) -> Finished | None:
        run = Run.objects.get(pk=self.subject)
        parts = run.parts.all() if run.is_active else ()
        outputs = [unpack_tables(part.output) for part in parts if part.output is not None]
        return Finished.of(run, outputs) if len(outputs) == run.parts_total else None

    def store(self, outcome: Finished | None) -> None:
        if outcome:
            outcome.store(self.subject)

    def fail(self, reason: str) -> None:
        end_run(self.subject, Run.State.FAILED, error=reason)


class DrawFootprint(Handler[Footprint]):
    """The job that draws the thumbnail of a run from a release that stored none."""

    def work(self) -> Footprint:
        run = Run.objects.filter(pk=self.subject).first()
        return PAGES[run.method].footprint(result_of(run)) if run else []

    def store(self, outcome: Footprint) -> None:
        Run.objects.filter(pk=self.subject).update(footprint=outcome)

    def fail(self, reason: str) -> None:
        self.store([])
