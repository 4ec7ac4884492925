from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('jobs', '0003_job_waits'),
    ]

    operations = [
        migrations.AddField(
            model_name='job',
            name='is_live',
            field=models.BooleanField(db_default=False, default=False, help_text='Whether a running test waits for it.'),
        ),
    ]
