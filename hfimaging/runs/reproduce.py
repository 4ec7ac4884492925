"""Collect what is needed to reproduce a run's numbers."""

import shlex
from collections.abc import Iterable, Iterator

from hfimaging.archive import contents
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.archive.recordings import StoredWaveforms
from hfimaging.outputs import snapshot
from hfimaging.outputs.report import Provenance
from hfimaging.outputs.zipstream import Member
from hfimaging.runs.models import Run
from hfimaging.runs.results import inputs_of
from inversion.common.problems import InputError
from inversion.common.words import as_text
from inversion.methods.base import Tables
from inversion.methods.catalogue import METHODS


def file_name(run: Run, ending: str) -> str:
    return f"{run.experiment.slug}-run{run.number}-{ending}"


def command_of(run: Run) -> str:
    """Return the command that repeats a run on its inputs.zip. It sets only what differs from the defaults there."""
    data, settings = inputs_of(run)
    chosen = settings.written()
    try:
        defaults = METHODS[run.method].configure(data, {}).written()
    except InputError:
        defaults = {each.key: None for each in settings.entries()}
    words = ["hfimaging", "analyze", file_name(run, "inputs.zip"), "--method", run.method, "--out", f"run{run.number}"]
    for key in (each.key for each in settings.entries()):
        if key == "seed" or chosen.get(key, "") != defaults.get(key, ""):
            value = chosen.get(key, "")
            text = str(value).lower() if isinstance(value, bool | float) else as_text(value, 17).replace(", ", ",")
            words += ["--set", f"{key}={text}"]
    return shlex.join(words)


def provenance_of(run: Run) -> Provenance:
    inputs = [
        (contents.TITLES[each.kind], each.version, each.summary, each.sha256) for each in run.inputs.defer("content")
    ]
    origin = f"{run} by {run.created_by}, {run.created:%Y-%m-%d %H:%M} UTC"
    uses = [(f"{each}, {each.method}", each.pk) for each in run.uses.all()]
    return Provenance(run.software, inputs, command_of(run), origin, uses)


def dataset_member(dataset: Dataset, path: str) -> Member:
    """Return a dataset as a zip member. `path` is given without an extension."""
    if dataset.recording:
        return snapshot.waveform_member(path, StoredWaveforms(dataset.recording))
    content = bytes(Dataset.objects.values_list("content", flat=True).get(pk=dataset.pk))
    return Member(path + snapshot.ending(dataset.kind), [content], len(content))


def snapshot_members(
    experiment: Experiment, inputs: Iterable[Dataset], results: dict[str, Tables], recordings: bool
) -> Iterator[Member]:
    datasets = [each for each in inputs if recordings or not each.recording]
    layouts = {each.kind: each.recording.layout for each in datasets if each.recording}
    kinds = [each.kind for each in datasets]
    yield snapshot.index_member(experiment.name, experiment.description, kinds, layouts, list(results))
    for topic, tables in results.items():
        yield snapshot.result_member(topic, tables)
    for dataset in datasets:
        yield dataset_member(dataset, dataset.kind)
