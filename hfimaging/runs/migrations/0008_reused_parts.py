from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('runs', '0007_campaigns'),
    ]

    operations = [
        migrations.AddField(
            model_name='part',
            name='code',
            field=models.CharField(blank=True, db_default='', help_text='The hash of the code that made it.', max_length=64),
        ),
    ]
