"""A project's campaign table. Reading it takes the same number of queries, however many experiments there are."""

from contextlib import suppress

from django.db.models import OuterRef, Subquery

from hfimaging.accounts.models import Project
from hfimaging.archive.models import Experiment
from hfimaging.archive.sources import Sources
from hfimaging.common.refusals import Damaged
from hfimaging.figures.campaign.table import Campaign, Headline, Test, headline_of
from hfimaging.runs.derived import stated_tables
from hfimaging.runs.models import Run
from hfimaging.runs.results import cautions_as_data, result_of
from inversion.formats.files import natural_order
from inversion.methods.catalogue import METHODS


def campaign_of(project: Project) -> Campaign:
    """Return a row for each experiment, with the results that its own page quotes."""
    latest = Run.objects.filter(experiment=OuterRef("pk"), trashed=None).order_by("-number")
    experiments = Experiment.objects.kept().filter(project=project).only("name", "description", "stated")
    tests = {}
    for each in experiments.annotate(error=Subquery(latest.values("error")[:1])):
        tests[each.pk] = Test(each.name, each.pk, each.error or "")
        tests[each.pk].add_properties(_stated(each) if each.stated is None else each.stated)
    runs = Run.objects.filter(experiment__project=project, experiment__trashed=None, trashed=None).exclude(quoted="")
    for run in sorted(
        runs.only("experiment", "method", "quoted", "headline"), key=lambda run: list(METHODS).index(run.method)
    ):
        if test := tests.get(run.experiment_id):
            headline = _headline(run.pk) if run.headline is None else run.headline
            test.add_result(headline, is_outdated=run.quoted == Run.Quoted.OUTDATED, address=run.get_absolute_url())
    return Campaign(project.name, sorted(tests.values(), key=lambda test: (natural_order(test.name), test.key)))


# An earlier release, or an export, stored neither of these copies. Each is made once, when it is first needed.


def _stated(experiment: Experiment) -> dict[str, dict[str, object]]:
    with suppress(Damaged):
        stated = stated_tables(Sources(experiment))
        Experiment.objects.filter(pk=experiment.pk, stated__isnull=True).update(stated=stated)
        return stated
    return {}


def _headline(pk: int) -> Headline:
    with suppress(Damaged):
        run = Run.objects.get(pk=pk)
        headline = headline_of(run.method, result_of(run), cautions_as_data(run))
        Run.objects.filter(pk=pk).update(headline=headline)
        return headline
    return []
