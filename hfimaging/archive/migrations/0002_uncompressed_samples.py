from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def store_uncompressed(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """Noise does not compress, and PostgreSQL can read a slice of a value only if it is stored as it is."""
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("ALTER TABLE archive_traceblock ALTER COLUMN samples SET STORAGE EXTERNAL")


class Migration(migrations.Migration):
    dependencies = [("archive", "0001_initial")]
    operations = [migrations.RunPython(store_uncompressed, migrations.RunPython.noop)]
