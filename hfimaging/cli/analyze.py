"""The command `hfimaging analyze`."""

import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from hfimaging.cli.publish import Publishing
from hfimaging.cli.terminal import printing_warnings, refuse, say
from hfimaging.figures.catalogue import PAGES
from hfimaging.outputs.csv_text import to_csv
from hfimaging.outputs.report import render_report
from hfimaging.outputs.snapshot import is_snapshot, read_snapshot
from inversion.common.compiled import COMPILING, told_of_compiling
from inversion.common.problems import quoted
from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.methods.base import Method, Part, Result
from inversion.methods.catalogue import method_named, records_needed, with_results
from inversion.notebook import read_folder


def analyze_folder(folder: Path, method_name: str, out: Path, assignments: list[str], publishing: Publishing) -> None:
    method = method_named(method_name)
    overrides = keys_and_values(assignments)
    method.settings.read(overrides)
    if out.resolve() == folder.resolve():
        refuse("Results could overwrite the experiment’s own files. Give --out another folder.", out)
    with printing_warnings():
        experiment = read_snapshot(folder) if is_snapshot(folder) else _read(folder, method, overrides)
    settings = method.configure(experiment, overrides)
    say_once = cache(lambda: say(COMPILING, aside=True))
    with told_of_compiling(lambda _: say_once()):
        experiment = with_results(experiment, method, settings, _with_progress_bar)
        result = Result(experiment, settings, method.run(experiment, settings, _with_progress_bar))

    try:
        out.mkdir(parents=True, exist_ok=True)
        for name, table in result.tables.items():
            (out / f"{name}.csv").write_text(to_csv(table), "utf-8")
        (out / "report.html").write_text(render_report(method, result, publishing.controls, tables_url="./"), "utf-8")
        publishing.write(method.name, result, out)
    except OSError as error:
        refuse(f"The results cannot be written here ({error.strerror}). Give --out another folder.", out)
    page = PAGES[method.name]
    say(page.conclusion(result))
    for caution in method.caution_messages(result):
        say(f"warning: {caution}", aside=True)
    if left := [f"{name}.csv" for name in page.tables if name not in result.tables and (out / f"{name}.csv").exists()]:
        say(f"warning: {out} also holds tables from an earlier run: {', '.join(left)}.", aside=True)
    say(f"Wrote {counted(len(result.tables), 'table')} and {out / 'report.html'}")


def _read(folder: Path, method: Method[Any], overrides: dict[str, str]) -> Experiment:
    """Read only the files that the run needs, so that a fault in another file cannot stop it.

    The folder is read a second time if the settings in its experiment.toml need more files.
    """
    usual = records_needed(method, Experiment(), overrides)
    experiment = read_folder(folder, usual)
    needed = records_needed(method, experiment, overrides)
    return experiment if needed <= usual else read_folder(folder, needed)


def keys_and_values(assignments: list[str]) -> dict[str, str]:
    if bare := [each for each in assignments if "=" not in each]:
        refuse(f"{quoted(bare[0])} has no value. Write it like --set z_std_mm=6, or --show sequence=12.")
    return {key.strip(): value.strip() for key, _, value in (each.partition("=") for each in assignments)}


def _with_progress_bar(parts: list[Part]) -> Iterable[Part]:
    if not sys.stderr.isatty():
        return parts
    from rich.console import Console
    from rich.progress import track

    return track(parts, "Computing", console=Console(stderr=True), transient=True)
