import secrets
from typing import Any

from django.db import migrations, models


def choose_prefix(apps: Any, editor: Any) -> None:
    """A portal that has files already goes on finding them where they are."""
    has_files = False
    if "archive_original" in editor.connection.introspection.table_names():
        with editor.connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM archive_original LIMIT 1")
            has_files = bool(cursor.fetchone())
    apps.get_model("storage", "Prefix").objects.create(value="" if has_files else f"portal-{secrets.token_hex(8)}/")


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="Prefix",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "value",
                    models.CharField(
                        blank=True, help_text="Empty for a portal whose files are at the root.", max_length=50
                    ),
                ),
            ],
        ),
        migrations.RunPython(choose_prefix, migrations.RunPython.noop),
    ]
