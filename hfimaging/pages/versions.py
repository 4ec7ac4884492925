"""The page that lists every version of an experiment's data, and restores or removes them."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hfimaging.accounts.access import fetch, user_of
from hfimaging.archive import contents, undoing, versions
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.services import downloads
from inversion.common.problems import InputError, Problem
from inversion.common.words import listed


def history(request: HttpRequest, pk: int) -> HttpResponse:
    experiment = fetch(request, Experiment, pk)
    datasets = list(experiment.datasets.select_related("created_by", "upload").defer("content").reverse())
    kinds = {kind: [each for each in datasets if each.kind == kind] for kind in contents.KINDS}
    context = {
        "experiment": experiment,
        "kinds": [(contents.TITLES[kind], found) for kind, found in kinds.items() if found],
        "logs": list(dict.fromkeys(each.log for each in versions.load_current(experiment, ["logs"]).logs or ())),
        "as_csv": downloads.WRITERS,
        "can_edit": experiment.project.allows(user_of(request), "edit"),
    }
    return render(request, "versions.html", context)


def as_csv(request: HttpRequest, pk: int) -> HttpResponse:
    return downloads.record(fetch(request, Dataset, pk))


@require_POST
def restore(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = fetch(request, Dataset, pk, "edit")
    restored = undoing.restore_version(dataset, user_of(request), request.POST.get("version"))
    title = contents.TITLES[dataset.kind].lower()
    if restored.sha256 == dataset.sha256:
        text = f"Version {dataset.version} of the {title} is current again, as version {restored.version}."
        messages.success(request, text)
    else:
        text = f"Version {dataset.version} of the {title} was made on another recording."
        messages.warning(request, f"{text} It applies in full again when that recording is restored too.")
    return redirect("versions", dataset.experiment_id)


@require_POST
def remove(request: HttpRequest, pk: int) -> HttpResponse:
    """Remove one log by its name, or else a whole kind of data."""
    experiment, kind = fetch(request, Experiment, pk, "edit"), request.POST.get("kind", "")
    if log := request.POST.get("log"):
        gone = [log, *(f"the {title} from it" for title in undoing.remove_log(experiment, log, user_of(request)))]
    elif kind in contents.KINDS:
        undoing.remove_kind(experiment, kind, user_of(request), request.POST.get("version"))
        gone = [f"the {contents.TITLES[kind].lower()}"]
    else:
        raise InputError(Problem("Choose what to remove."))
    messages.success(request, f"Removed {listed(gone)}. You can restore the previous version.")
    return redirect("versions", pk)
