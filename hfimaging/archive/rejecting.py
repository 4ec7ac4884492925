"""Add and lift the rules that reject picks."""

from collections.abc import Collection

from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.journal import changing
from hfimaging.archive.models import Experiment
from hfimaging.common.refusals import Conflict
from inversion.common.problems import InputError, Problem
from inversion.experiment import ROLES, Picks, Rejection


def rejections_of(experiment: Experiment) -> list[tuple[Rejection, int]]:
    """Return each rejection rule with the number of current picks that it covers."""
    data = versions.load_current(experiment, ["picks", "rejections"])
    if data.rejections is None:
        return []
    return list(zip(data.rejections.rules(), data.rejections.counts(data.picks or Picks.none()).tolist(), strict=True))


@transaction.atomic
def revise_rejections(
    experiment: Experiment, user: User, *, add: Collection[Rejection] = (), lift: Collection[Rejection] = ()
) -> None:
    versions.lock(experiment)
    data = versions.load_current(experiment, ["rejections", "transducers"])
    rules = data.rejections.rules() if data.rejections else []
    if missing := [rule for rule in lift if rule not in rules]:
        raise Conflict(f"The rejection “{missing[0]}” is not in the list any more. Reload the list.")
    for rule in add:
        if rule.fault:
            raise InputError(Problem(rule.fault))
        for role, channel in zip(ROLES, rule[:2], strict=True):
            if channel and data.transducers and channel not in data.transducers.channels(role):
                raise InputError(Problem(f"There is no {role} {channel}. Choose a {role} of this experiment."))
    with changing(experiment, user) as journal:
        journal.revise_rejections(add=add, lift=lift)
