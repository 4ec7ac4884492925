"""Answer a request for a figure with its JSON, or with a file if the address has `?kind=`."""

from collections.abc import Callable, Sequence

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse

from hfimaging.figures.plotting import Figure
from hfimaging.outputs.paper import figure_file
from hfimaging.outputs.printing.style import Style, checked_kind
from hfimaging.services.downloads import attachment


def answer_with(
    request: HttpRequest, figure: Figure, name: str, warnings: Callable[[], Sequence[str]] = tuple
) -> HttpResponse:
    """Return the response for a figure. `name` is the file's name without its extension."""
    if not (kind := request.GET.get("kind")):
        return JsonResponse(figure)
    if "data" not in figure and not (kind == "csv" and "table" in figure):
        raise Http404(figure.get("empty", "A table comes only as CSV."))
    kind, description = kind if kind == "csv" else checked_kind(kind), " ".join([figure["note"], *warnings()])
    return attachment(figure_file(figure, kind, Style.asked(request.GET), name, description), f"{name}.{kind}")
