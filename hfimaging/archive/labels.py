"""An experiment's name, description and tags, and the copies of its properties that the search uses."""

from collections.abc import Iterable

from django.db import transaction
from django.utils import timezone

import inversion.experiment as science
from hfimaging.accounts.models import User
from hfimaging.archive.changes import change
from hfimaging.archive.models import Experiment, Tag
from inversion.common.problems import InputError, Problem
from inversion.common.words import as_text, listed

MOST_TAGS, TAG_LENGTH = 20, 50


def split_tags(text: str) -> set[str]:
    """Split text at commas into tags as they are stored: in lower case, with single spaces."""
    return {" ".join(part.lower().split()) for part in text.split(",")} - {""}


def tidy_tags(tags: Iterable[str]) -> list[str]:
    names = sorted(split_tags(",".join(tags)))
    if len(names) > MOST_TAGS or any(len(name) > TAG_LENGTH for name in names):
        raise InputError(
            Problem(f"Give up to {MOST_TAGS} tags of up to {TAG_LENGTH} characters, with commas between them.")
        )
    return names


def tags_of(experiment: Experiment) -> list[str]:
    return sorted(tag.name for tag in experiment.tags.all())


@transaction.atomic
def relabel(experiment: Experiment, by: User, name: str, description: str, tags: Iterable[str]) -> None:
    now, names = Experiment.objects.select_for_update().get(pk=experiment.pk), tidy_tags(tags)
    pairs = {"name": (now.name, name), "description": (now.description, description), "tags": (tags_of(now), names)}
    if changed := [what for what, (old, new) in pairs.items() if old != new]:
        now.tags.all().delete()
        Tag.objects.bulk_create(Tag(experiment=now, name=each) for each in names)
        text = f"renamed it from “{now.name}”" if changed == ["name"] else f"changed the {listed(changed)}"
        now.log(by, text, [change(what.capitalize(), *map(as_text, pairs[what])) for what in changed])
        now.name, now.description, now.revision = name, description, now.revision + 1
        _save_with_words(now)


def index_properties(experiment: Experiment, data: science.Experiment) -> None:
    """Copy the properties that the search uses into the experiment's row. The caller must hold its lock."""
    now = Experiment.objects.get(pk=experiment.pk)
    now.rock, now.fluid = ((each.name or "").replace("\0", "")[:200] for each in (data.rock, data.fluid))
    now.stress, now.viscosity, now.rate = data.least_stress, data.fluid.viscosity, data.injection.rate
    now.date = data.started.date() if data.started and data.started.year > 1900 else timezone.localdate(now.created)
    _save_with_words(now)


def _save_with_words(experiment: Experiment) -> None:
    texts = [experiment.name, experiment.description, experiment.rock, experiment.fluid, *tags_of(experiment)]
    experiment.words = "\n".join(texts).casefold()
    experiment.save()
