"""Restore a backup into the tables of its own version, and then migrate those as usual."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.hashers import is_password_usable
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from hfimaging.accounts.credentials import local_administrator
from hfimaging.accounts.models import Project, User
from hfimaging.archive import originals, versions
from hfimaging.archive.journal import changing, derive_again
from hfimaging.archive.models import JournalEntry, Original
from hfimaging.jobs.models import Job
from hfimaging.runs.models import Part, ResultTable, Run
from hfimaging.services.backup.folder import Backup, is_binary, later, opened, tables
from hfimaging.services.backup.row_checks import RowChecks
from hfimaging.services.backup.verifying import Fault, faults_of_portal
from inversion.common.problems import InputError, Problem
from inversion.formats.files import Scratch

BATCH_BYTES = 8 << 20


def restore_backup(place: Path) -> tuple[Path, list[Problem]]:
    """Return the zip that was used, and the faults found. After a failure no row is stored, so it can run again."""
    if _is_in_use():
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
        call_command("migrate", "storage", verbosity=0)
        scratch, damaged = Scratch(settings.SCRATCH_DIR), list(backup.index["lost"])
        for sha256 in backup.originals():
            try:
                originals.keep(backup.objects.pieces(sha256), scratch)
            except InputError:
                damaged.append(sha256)
        scratch.close()
        for app, name in targets:
            call_command("migrate", app, name, verbosity=0)
        of_its_time, checks = tables(loader.project_state(targets).apps), RowChecks()
        with transaction.atomic(), connection.cursor() as cursor:
            # These tables are all that a portal fills when it has only been started.
            for table in ("django_session", "accounts_token", "accounts_user"):
                if table in connection.introspection.table_names():
                    cursor.execute(f"DELETE FROM {table}")
            for name, model in of_its_time.items():
                damaged += _load(model, name, backup, checks)
            for statement in connection.ops.sequence_reset_sql(no_style(), list(of_its_time.values())):
                cursor.execute(statement)
    call_command("migrate", verbosity=0)
    # A backup holds no pieces of unfinished files. And a new part may get the number of a cancelled run's.
    Original.objects.filter(sha256="").update(received=0, crc32=0)
    Job.objects.filter(kind="part").exclude(subject__in=Part.objects.values("pk")).delete()
    faults = list(faults_of_portal()) if damaged or checks.damaged() else []
    return backup.path, list(map(_set_aside, faults))


def _is_in_use() -> bool:
    """Return whether the portal holds anything more than the administrator that a first start creates."""
    if User._meta.db_table not in connection.introspection.table_names():
        return False
    passwords = list(User.objects.values_list("password", flat=True))
    return Project.objects.exists() or len(passwords) > 1 or any(map(is_password_usable, passwords))


def _set_aside(fault: Fault) -> Problem:
    """Take a damaged object out of use, so that its experiment opens. It is kept, so that it can be repaired later."""
    subject, by, done = fault.subject, local_administrator(), []
    if isinstance(subject, Original | JournalEntry):
        return fault.problem
    if isinstance(subject, ResultTable):
        runs = Run.objects.filter(pk=subject.run_id)
    else:
        runs = Run.objects.none() if subject.recording else subject.runs.all()
        if versions.current_versions(subject.experiment).get(subject.kind) == subject:
            with changing(subject.experiment, by, quietly=True) as journal:
                journal.remove(subject.kind)
            done.append("The experiment opens without it.")
    for run in runs.filter(trashed=None):
        Run.objects.filter(pk=run.pk).update(trashed=timezone.now(), trashed_by=by)
        done.append(f"{run} is in the trash.")
        derive_again(run.experiment, by)
    return replace(fault.problem, message=" ".join([fault.problem.message, *done]))


def _load(model: type[models.Model], name: str, backup: Backup, checks: RowChecks) -> list[str]:
    """Load one table. Return the checksums of the damaged values, which are left empty."""
    damaged = []
    fields: list[Any] = list(model._meta.concrete_fields)
    for field in fields:
        field.auto_now_add = False
    batch, size = [], 0
    for row in backup.rows(name):
        for field in (field for field in fields if row[field.attname] is not None):
            value = row[field.attname]
            row[field.attname] = backup.objects.read(value) if is_binary(field) else field.to_python(value)
            if is_binary(field) and row[field.attname] is None:
                row[field.attname] = b""
                damaged.append(value)
            size += len(row[field.attname]) if is_binary(field) else 200
        checks.see(name, row)
        batch.append(model(**row))
        if size > BATCH_BYTES:
            model._default_manager.bulk_create(batch)
            batch, size = [], 0
    model._default_manager.bulk_create(batch)
    return damaged
