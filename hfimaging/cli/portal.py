"""Start Django for the commands that work on a portal's database."""

import os
from importlib.util import find_spec
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from hfimaging.cli.terminal import refuse
from hfimaging.common import addresses


def choose_portal(data_dir: Path | None) -> None:
    """Select the portal by setting environment variables, so that child processes use the same portal."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hfimaging.settings")
    if data_dir:
        os.environ["HFIMAGING_DATA_DIR"] = str(data_dir.expanduser().resolve())
    try:
        addresses.public_url(os.environ.get("HFIMAGING_URL", ""))
        addresses.broker_url(os.environ.get("REDIS_URL", ""))
    except ImproperlyConfigured as error:
        refuse(str(error))
    if os.environ.get("HFIMAGING_S3_BUCKET") and not find_spec("storages"):
        refuse('HFIMAGING_S3_BUCKET is set, and the S3 extra is missing. Install it with pip install ".[s3]".')


def open_portal(data_dir: Path | None, *, migrate: bool = False, any_state: bool = False) -> None:
    import django
    from django.conf import settings
    from django.core.management import call_command
    from django.db import OperationalError, connection
    from django.db.migrations.executor import MigrationExecutor

    choose_portal(data_dir)
    try:
        django.setup()
        if migrate:
            call_command("migrate", verbosity=0)
        executor = MigrationExecutor(connection)
    except OSError as error:
        refuse(f"It cannot be used ({error.strerror}). Give another folder with --data-dir.", error.filename)
    except OperationalError as error:
        refuse(f"The database cannot be reached. Check DATABASE_URL. It said: {str(error).strip().splitlines()[0]}")
    if any_state or not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    if executor.loader.applied_migrations:
        refuse(
            "Its database is of an earlier version. Start `hfimaging serve` once, which upgrades it.", settings.DATA_DIR
        )
    refuse(
        "No portal has been started here. Give the portal’s own --data-dir, and its DATABASE_URL if it has one.",
        settings.DATA_DIR,
    )
