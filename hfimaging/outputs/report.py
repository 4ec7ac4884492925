"""Write a result as one HTML file that has the portal's figures and needs no server."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.conf import settings as django_settings
from django.template import Context, Engine
from django.utils.safestring import SafeString, mark_safe

import hfimaging
from hfimaging.common import assets
from hfimaging.figures.catalogue import PAGES
from inversion.common import cautions
from inversion.common.quantities import Entry, Quantities
from inversion.experiment import SECTIONS, Experiment
from inversion.methods.base import Method, Result


@dataclass(frozen=True)
class Provenance:
    software: str = hfimaging.__version__
    inputs: Sequence[tuple[str, int, str, str]] = ()
    """The title, version, summary and SHA-256 of each input."""
    command: str = ""
    origin: str = ""
    uses: Sequence[tuple[str, int]] = ()
    """The name and id of each run that this run builds on."""


def result_context(method: Method[Any], result: Result, asked: Mapping[str, Any]) -> dict[str, Any]:
    """Return the context of parts/result.html."""
    page = PAGES[method.name]
    titles = page.tables | {cautions.TABLE: "Each reason to distrust this result, with a name for programs"}
    choice = page.choose(result, asked)
    return {
        "cautions": method.caution_messages(result),
        "controls": [(control, choice[control.name]) for control in page.controls(result)],
        "sections": page.sections_for(result),
        "tables": [(name, titles.get(name, ""), len(table)) for name, table in result.tables.items()],
    }


def described(values: Quantities, *, exactly: bool = False) -> list[tuple[str, str]]:
    """Return titles and values with their units. Values have their significant digits, or all digits if `exactly`."""
    written, words = values.written(), Entry.shown if exactly else Entry.rounded
    return [(entry.title, words(entry, written[entry.key])) for entry in values.entries() if entry.key in written]


def all_properties(experiment: Experiment, *, exactly: bool = False) -> list[tuple[str, str]]:
    """Return all properties in one list. The fluid's are named as such, so that the two densities differ."""
    return [
        (f"Fluid {title.lower()}" if name == "fluid" and title != "Fluid" else title, value)
        for name in SECTIONS
        for title, value in described(getattr(experiment, name), exactly=exactly)
    ]


def render_report(method: Method[Any], result: Result, asked: Mapping[str, Any] | None = None, **extra: Any) -> str:
    """Return the report as HTML. `asked` sets the page's controls.

    `extra` may give `provenance`, `review`, `doubts`, and `tables_url` for links to the CSV files.
    """
    page = PAGES[method.name]
    choice = page.choose(result, asked or {})
    context = result_context(method, result, choice) | {
        "method": method,
        "experiment": result.experiment,
        "conclusion": page.conclusion(result),
        "controls": [],
        "figures": {name: panel.draw(result, choice) for name, panel in page.panels_for(result).items()},
        "settings": described(result.settings),
        "provenance": Provenance(),
        "properties": all_properties(result.experiment),
        "figures_url": "",
    }
    return render_figures(context | extra)


def render_figures(context: dict[str, Any]) -> str:
    """Return the report of a result or of a campaign as HTML, with the styles and scripts inside it."""
    # Django's `json_script` escapes the same characters, but it imports the whole database layer.
    text = json.dumps(context["figures"]).replace("<", r"\u003C").replace(">", r"\u003E").replace("&", r"\u0026")
    inside = {
        "style": _static("css/hfimaging.css"),
        "script": _static("js/figures.js"),
        "figures_json": mark_safe(text),
    }
    return _render("report.html", context | inside)


def render_live_report(name: str) -> str:
    """Return the report of a live test as HTML. It shows whatever the file live.js beside it holds."""
    style, scripts = _static("css/hfimaging.css") + _static("css/live.css"), ("js/figures.js", "js/live.js")
    return _render("live_report.html", {"name": name, "style": style, "scripts": list(map(_static, scripts))})


def _render(template: str, context: dict[str, Any]) -> str:
    if not django_settings.configured:
        django_settings.configure(USE_I18N=False, NUMBER_GROUPING=3)
    plotly = _inline((assets.plotly_folder() / "plotly.min.js").read_text("utf-8"))
    engine = Engine(dirs=[str(assets.TEMPLATES)])
    return str(engine.get_template(template).render(Context(context | {"plotly": plotly})))


def _static(path: str) -> SafeString:
    return _inline((assets.STATIC / path).read_text("utf-8"))


def _inline(source: str) -> SafeString:
    return mark_safe(source.replace("</script", r"<\/script"))
