"""Search experiments, for the page and the API. Listing a page of them takes a fixed number of queries."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import Case, Exists, F, OuterRef, Prefetch, Q, QuerySet, Subquery, Sum, When
from django.db.models.functions import Coalesce, Lower

from hfimaging.accounts.models import User
from hfimaging.archive.labels import split_tags
from hfimaging.archive.models import Experiment, Tag
from hfimaging.review.models import Review, Status
from hfimaging.runs.models import Part, Run
from inversion.common import units as u

PAGE_SIZE = 25
ORDERS: dict[str, Any] = {
    "added": F("created"),
    "name": Lower("name"),
    "rock": Lower("rock"),
    "fluid": Lower("fluid"),
    **{name: F(name) for name in ("date", "stress", "viscosity", "rate")},
}
RANGES = {"stress": ("Least stress", u.MPA), "viscosity": ("Viscosity", u.PA_S), "rate": ("Pump rate", u.ML_MIN)}
Experiments = QuerySet[Experiment]


class _Bound(filters.Filter):
    """A filter on a range in lab units.

    A tiny tolerance keeps rounding from excluding a value that equals the limit.
    """

    field_class = forms.FloatField

    def filter(self, experiments: Experiments, value: float | None) -> Experiments:
        if value is None:
            return experiments
        limit = RANGES[self.field_name][1].to_si(value)
        slack = 1e-12 * abs(limit) * (-1 if self.lookup_expr == "gte" else 1)
        return experiments.filter(**{f"{self.field_name}__{self.lookup_expr}": limit + slack})


class _Key(filters.Filter):
    field_class = forms.IntegerField


def _text(**options: Any) -> Any:
    return filters.CharFilter(max_length=200, **options)


def _folded(text: str) -> str:
    """Return the text for comparing in Python. SQLite ignores the case of ASCII letters only, and would miss an É."""
    return unicodedata.normalize("NFC", text.casefold())


def _in_words(word: str) -> Q:
    """Match a word in both Unicode forms, because a Mac's file names store an accent as a separate character."""
    return Q(words__contains=_folded(word)) | Q(words__contains=unicodedata.normalize("NFD", word))


def _day(lookup: str) -> Any:
    return filters.DateFilter("date", lookup, widget=forms.DateInput({"type": "date"}))


class Search(filters.FilterSet):
    q = _text(method="by_words", help_text="Words that must all be in the name, description, rock, fluid or tags.")
    project = _Key(min_value=1, max_value=2**63 - 1)
    tag = _text(method="by_tags", help_text="Tags that it must have, separated by commas.")
    rock = _text(method="by_part")
    fluid = _text(method="by_part")
    person = _text(method="by_person", help_text="Part of the name or username of whoever added it.")
    status = filters.ChoiceFilter(
        choices=Status.choices[1:], method="by_status", empty_label="Any", help_text="The status of any of its runs."
    )
    date_from, date_to = _day("gte"), _day("lte")
    stress_min_MPa, stress_max_MPa = _Bound("stress", "gte"), _Bound("stress", "lte")
    viscosity_min_Pa_s, viscosity_max_Pa_s = _Bound("viscosity", "gte"), _Bound("viscosity", "lte")
    rate_min_mL_min, rate_max_mL_min = _Bound("rate", "gte"), _Bound("rate", "lte")
    sort = filters.ChoiceFilter(
        choices=[(sign + name, sign + name) for name in ORDERS for sign in ("", "-")],
        method="by_order",
        help_text="The column to sort by. A leading minus reverses the order.",
    )

    def by_words(self, experiments: Experiments, name: str, text: str) -> Experiments:
        return experiments.filter(*(_in_words(word) for word in text.casefold().split()))

    def by_tags(self, experiments: Experiments, name: str, text: str) -> Experiments:
        names = split_tags(text)
        return experiments.filter(*(Q(pk__in=Tag.objects.filter(name=each).values("experiment")) for each in names))

    def by_part(self, experiments: Experiments, name: str, text: str) -> Experiments:
        values = experiments.order_by().values_list(name, flat=True).distinct()
        return experiments.filter(**{f"{name}__in": [each for each in values if _folded(text) in _folded(each)]})

    def by_person(self, experiments: Experiments, name: str, text: str) -> Experiments:
        people, words = User.objects.values_list("pk", "username", "first_name", "last_name"), _folded(text).split()
        named = [pk for pk, *names in people if all(word in _folded(" ".join(names)) for word in words)]
        return experiments.filter(created_by__in=named)

    def by_status(self, experiments: Experiments, name: str, status: str) -> Experiments:
        return experiments.filter(pk__in=Review.objects.filter(status=status, run__trashed=None).values("experiment"))

    def by_order(self, experiments: Experiments, name: str, order: str) -> Experiments:
        key = ORDERS[order.lstrip("-")]
        return experiments.order_by(
            key.desc(nulls_last=True) if order.startswith("-") else key.asc(nulls_last=True), "-pk"
        )


@dataclass(frozen=True)
class Listed:
    experiment: Experiment
    result: Run | None
    """The run that represents the experiment: an accepted result, or else the latest result that has a thumbnail."""
    active: Run | None


def with_progress(runs: QuerySet[Run]) -> QuerySet[Run]:
    shares = (
        Part.objects.filter(run=OuterRef("pk"), output=None)
        .values("run")
        .annotate(share=Sum("progress"))
        .values("share")
    )
    return runs.annotate(under_way=Coalesce(Subquery(shares), 0.0))


def listed(keys: Iterable[int]) -> list[Listed]:
    """Return the experiments with these ids, in the same order, each with its result and its active run."""
    wanted = list(keys)
    found = (
        Experiment.objects.select_related("project", "created_by", "live__upload")
        .prefetch_related(Prefetch("tags"))
        .defer("words")
        .in_bulk(wanted)
    )
    runs = Run.objects.filter(trashed=None).select_related("review")
    pictured, accepted = (
        Q(footprint__0__isnull=False),
        Exists(Review.objects.filter(run=OuterRef("pk"), status=Status.ACCEPTED)),
    )
    rank = Case(
        When(review__status=Status.REJECTED, then=6),
        When(quoted="", state=Run.State.DONE, then=4),
        When(quoted="", then=5),
        When(pictured & accepted, then=0),
        When(accepted, then=1),
        When(pictured, then=2),
        default=3,
    )
    ended = runs.exclude(state__in=Run.ACTIVE).filter(experiment=OuterRef("pk")).order_by(rank, "-number")
    best = Experiment.objects.filter(pk__in=wanted).annotate(best=Subquery(ended.values("pk")[:1])).values("best")
    results = {run.experiment_id: run for run in runs.filter(pk__in=best)}
    active = {run.experiment_id: run for run in with_progress(runs.filter(experiment__in=wanted, state__in=Run.ACTIVE))}
    return [Listed(found[pk], results.get(pk), active.get(pk)) for pk in wanted if pk in found]
