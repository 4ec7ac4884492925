from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from hfimaging.archive.models import Experiment


def attachment(content: str | bytes, experiment: Experiment, name: str) -> HttpResponse:
    """A CSV if it is text, else a zip."""
    filename = f"{slugify(experiment.name) or 'experiment'}-{name}"
    kind = "text/csv; charset=utf-8" if isinstance(content, str) else "application/zip"
    return HttpResponse(
        content, content_type=kind, headers={"Content-Disposition": content_disposition_header(True, filename)}
    )
