"""Let a run reuse the work of the run before it, when only picks, rejections or upstream results have changed."""

from contextlib import suppress

from django.db.models import Q

from hfimaging.archive.packing import UNPACKING_ERRORS, unpack_tables
from hfimaging.runs.models import Part, Run
from hfimaging.runs.results import working_inputs
from inversion.common.compiled import source_hash
from inversion.methods.base import Result, Tables
from inversion.methods.catalogue import METHODS

MAY_DIFFER = ("picks", "rejections")


def output_of(part: Part) -> Tables:
    """Compute a part's tables. They have the same digits whether or not earlier work is reused."""
    method, (experiment, settings) = METHODS[part.run.method], working_inputs(part.run)
    if method.update and (earlier := _earlier_work(part)):
        return method.update(earlier, experiment, part.share)
    return method.compute(experiment, settings, part.share)


def forget_parts(run: Run) -> None:
    """Delete the parts of a run that has ended. If they can be reused, delete those of the run before it instead."""
    if run.state == Run.State.DONE and METHODS[run.method].update:
        Part.objects.filter(_finished_like(run)).exclude(run=run).delete()
    else:
        run.parts.all().delete()


def _finished_like(run: Run) -> Q:
    return Q(run__experiment=run.experiment_id, run__method=run.method, run__state=Run.State.DONE)


def _earlier_work(part: Part) -> Result | None:
    run, kept = part.run, Part.objects.filter(_finished_like(part.run), code=source_hash())
    same = [pk for pk, share in kept.values_list("pk", "share") if share == part.share]
    earlier = kept.filter(pk__in=same).select_related("run").first()
    if earlier is None or earlier.output is None or earlier.run.settings != run.settings:
        return None
    changed = {kind for kind, _ in _inputs(run) ^ _inputs(earlier.run)}
    # Whoever repeats a run on the very same inputs wants to see it computed again.
    if changed <= set(MAY_DIFFER) and (changed or set(run.uses.all()) != set(earlier.run.uses.all())):
        with suppress(*UNPACKING_ERRORS):
            return Result(*working_inputs(earlier.run), unpack_tables(earlier.output))
    return None


def _inputs(run: Run) -> set[tuple[str, str]]:
    return set(run.inputs.values_list("kind", "sha256"))
