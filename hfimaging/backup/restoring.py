"""Restoring a backup: into the tables of its own version, which are then migrated like any others."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.db.migrations.loader import MigrationLoader

from hfimaging.accounts.models import User
from hfimaging.archive import originals
from hfimaging.archive.models import Original
from hfimaging.backup.folder import Backup, is_binary, later, opened, tables
from hfimaging.jobs.models import Job
from hfimaging.runs.models import Part
from inversion.common.problems import InputError, Problem
from inversion.formats.files import Scratch

BATCH_BYTES = 8 << 20


def restore_backup(place: Path) -> Path:
    """Returns the zip that it used. If it fails, the database holds no row, and it can be tried again."""
    if User._meta.db_table in connection.introspection.table_names() and User.objects.exists():
        raise InputError(
            Problem(
                "This portal is in use, so nothing was restored. Give a new --data-dir, and an empty database "
                "if DATABASE_URL is set."
            )
        )
    with opened(place) as backup:
        loader, targets = MigrationLoader(connection), [(app, name) for app, name in backup.index["migrations"]]
        if not set(targets) <= set(loader.graph.nodes):
            raise later(backup.path)
        scratch = Scratch(settings.SCRATCH_DIR)
        for sha256 in backup.originals():
            originals.keep(backup.objects.pieces(sha256), scratch)
        scratch.close()
        for app, name in targets:
            call_command("migrate", app, name, verbosity=0)
        of_its_time = tables(loader.project_state(targets).apps)
        with transaction.atomic(), connection.cursor() as cursor:
            for name, model in of_its_time.items():
                _load(model, name, backup)
            for statement in connection.ops.sequence_reset_sql(no_style(), list(of_its_time.values())):
                cursor.execute(statement)
    call_command("migrate", verbosity=0)
    # A backup holds no pieces of unfinished files. And a new part may get the number of a cancelled run's.
    Original.objects.filter(sha256="").update(received=0, crc32=0)
    Job.objects.filter(kind="part").exclude(subject__in=Part.objects.values("pk")).delete()
    return backup.path


def _load(model: type[models.Model], name: str, backup: Backup) -> None:
    fields: list[Any] = list(model._meta.concrete_fields)
    for field in fields:
        field.auto_now_add = False
    batch, size = [], 0
    for row in backup.rows(name):
        for field in (field for field in fields if row[field.attname] is not None):
            value = row[field.attname]
            row[field.attname] = b"".join(backup.objects.pieces(value)) if is_binary(field) else field.to_python(value)
            size += len(row[field.attname]) if is_binary(field) else 200
        batch.append(model(**row))
        if size > BATCH_BYTES:
            model._default_manager.bulk_create(batch)
            batch, size = [], 0
    model._default_manager.bulk_create(batch)
