from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('archive', '0005_upload_changes'),
    ]

    operations = [
        migrations.AlterField(
            model_name='upload',
            name='state',
            field=models.CharField(choices=[('receiving', 'Unfinished'), ('live', 'Live'), ('reading', 'Reading'), ('asking', 'Needs answers'), ('failed', 'Not imported'), ('confirming', 'Needs confirmation'), ('imported', 'Imported'), ('withdrawn', 'Withdrawn')], default='receiving', max_length=10),
        ),
    ]
