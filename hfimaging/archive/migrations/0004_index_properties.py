"""Copies each experiment's current properties, of stored format 1, into the columns that the search reads."""

import json
from datetime import datetime
from typing import Any

from django.db import migrations
from django.utils import timezone


def _scaled(value: float | None, to_si: float) -> float | None:
    return None if value is None else value * to_si


def index_properties(apps: Any, editor: Any) -> None:
    for experiment in apps.get_model("archive", "Experiment").objects.all():
        latest = experiment.datasets.filter(kind="properties").order_by("version").last()
        stored = json.loads(bytes(latest.content)) if latest else {}
        rock, fluid, injection = (stored.get(table, {}) for table in ("rock", "fluid", "injection"))
        experiment.rock, experiment.fluid = (each.get("name", "").replace("\0", "")[:200] for each in (rock, fluid))
        experiment.stress = _scaled(injection.get("min_stress_MPa"), 1e6)
        experiment.viscosity = fluid.get("viscosity_Pa_s")
        experiment.rate = _scaled(injection.get("rate_mL_min"), 1e-6 / 60)
        started = datetime.fromisoformat(stored.get("started") or "1900-01-01")
        experiment.date = started.date() if started.year > 1900 else timezone.localdate(experiment.created)
        experiment.words = "\n".join([experiment.name, experiment.description, experiment.rock, experiment.fluid]).casefold()
        experiment.save()


class Migration(migrations.Migration):
    dependencies = [("archive", "0003_search_and_trash")]
    operations = [migrations.RunPython(index_properties, migrations.RunPython.noop)]
