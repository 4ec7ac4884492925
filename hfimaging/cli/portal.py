"""Starting Django for the commands that work on a portal's database."""

import os
from pathlib import Path

from hfimaging.cli.terminal import refuse


def choose_portal(data_dir: Path | None) -> None:
    """Through the environment, so that child processes use the same one."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hfimaging.settings")
    if data_dir:
        os.environ["HFIMAGING_DATA_DIR"] = str(data_dir.expanduser().resolve())


def open_portal(data_dir: Path | None, *, migrate: bool = False, any_state: bool = False) -> None:
    import django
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
    if not any_state and executor.migration_plan(executor.loader.graph.leaf_nodes()):
        refuse(
            "The database is not set up for this version. Start `hfimaging serve` first, with the same data directory."
        )
