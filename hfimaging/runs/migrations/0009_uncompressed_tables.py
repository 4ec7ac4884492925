from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def store_uncompressed(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    """The tables are zips already, and PostgreSQL would spend time on compressing them again."""
    if editor.connection.vendor == "postgresql":
        editor.execute("ALTER TABLE runs_part ALTER COLUMN output SET STORAGE EXTERNAL")
        editor.execute("ALTER TABLE runs_resulttable ALTER COLUMN content SET STORAGE EXTERNAL")


class Migration(migrations.Migration):
    dependencies = [("runs", "0008_reused_parts")]

    operations = [migrations.RunPython(store_uncompressed, migrations.RunPython.noop)]
