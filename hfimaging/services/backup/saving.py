"""Write a backup while the portal runs."""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from django.apps import apps
from django.db import connection, models, transaction
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

import hfimaging
from hfimaging.archive.models import Original
from hfimaging.archive.originals import stored_pieces
from hfimaging.common.refusals import Damaged
from hfimaging.services.backup.folder import APPS, FORMAT, INDEX, Objects, is_binary, tables
from hfimaging.services.backup.row_checks import RowChecks


def save_backup(folder: Path) -> tuple[Path, bool]:
    """Return the backup's zip, and whether all that it copied was intact. Damaged earlier objects are repaired."""
    objects, path = Objects(folder), folder / f"{timezone.now():%Y-%m-%dT%H%M%S.%fZ}.zip"
    checks = RowChecks()
    draft = path.with_suffix(".draft")
    try:
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            with _one_moment():
                binary = {name: _dump(model, name, archive, objects, checks) for name, model in tables(apps).items()}
                originals = {each.sha256: each for each in Original.objects.exclude(sha256="")}
            lost = [each for each in originals.values() if not _copied(each, objects)]
            index = {
                "format": FORMAT,
                "software": hfimaging.__version__,
                "migrations": [leaf for leaf in MigrationLoader(connection).graph.leaf_nodes() if leaf[0] in APPS],
                "binary": {name: columns for name, columns in binary.items() if columns},
                "lost": [each.sha256 for each in lost],
            }
            archive.writestr(INDEX, json.dumps(index))
        # It gets its name only once everything that it refers to is on the disk.
        os.sync()
        return draft.replace(path), not lost and not checks.damaged()
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _one_moment() -> Iterator[None]:
    """Open a transaction that sees no later write, and blocks no writer."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")
    else:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield


def _dump(
    model: type[models.Model], name: str, archive: zipfile.ZipFile, objects: Objects, checks: RowChecks
) -> list[str]:
    """Write one table to the zip, and return the names of its binary columns."""
    binary = [field.attname for field in model._meta.concrete_fields if is_binary(field)]
    rows: Any = model._default_manager.order_by("pk").values(*(field.attname for field in model._meta.concrete_fields))
    with archive.open(f"{name}.jsonl", "w", force_zip64=True) as lines:
        for row in rows.iterator(8 if binary else 2000):
            checks.see(name, row)
            for column in (column for column in binary if row[column] is not None):
                content = bytes(row[column])
                row[column] = hashlib.sha256(content).hexdigest()
                if not objects.is_whole(row[column]):
                    objects.add(row[column], [content])
            lines.write(json.dumps(row, default=str).encode() + b"\n")
    return binary


def _copied(original: Original, objects: Objects) -> bool:
    with suppress(Damaged):
        return objects.is_whole(original.sha256) or objects.add(original.sha256, stored_pieces(original))
    return False
