from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('archive', '0009_head_start'),
    ]

    operations = [
        migrations.AddField(
            model_name='recording',
            name='shortcut',
            field=models.JSONField(help_text='Where an original holds the same samples, if one does.', null=True),
        ),
    ]
