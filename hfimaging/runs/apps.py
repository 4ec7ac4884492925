from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate

from hfimaging.archive.signals import journal_missing, sources_stored
from hfimaging.jobs.handlers import register


class RunsConfig(AppConfig):
    name = "hfimaging.runs"

    def ready(self) -> None:
        register("part", "hfimaging.runs.work.ComputePart")
        register("finish", "hfimaging.runs.work.FinishRun")
        register("footprint", "hfimaging.runs.work.DrawFootprint")
        register("next", "hfimaging.runs.everything.StartNext")
        register("analyse", "hfimaging.runs.everything.AnalyseOne")
        sources_stored.connect(_store_derived)
        journal_missing.connect(_write_journal)
        post_migrate.connect(_write_missing_journals, sender=self)


# The receivers import what they need when they are called, so that a short command does not load the methods.


def _store_derived(journal: Any, **details: Any) -> None:
    from hfimaging.runs.derived import store_derived

    store_derived(journal)


def _write_journal(experiment: Any, **details: Any) -> None:
    from hfimaging.runs.older_data import write_journal

    write_journal(experiment)


def _write_missing_journals(**details: Any) -> None:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    from hfimaging.archive.models import Experiment

    # Restoring a backup migrates to the backup's own version first, whose tables the present models do not fit.
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        for experiment in Experiment.objects.filter(journal=None):
            _write_journal(experiment)
