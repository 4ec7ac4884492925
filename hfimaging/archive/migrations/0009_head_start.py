import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('archive', '0008_campaigns'),
    ]

    operations = [
        migrations.CreateModel(
            name='HeadStart',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('offset', models.BigIntegerField(help_text='Where the samples begin in the file.')),
                ('dtype', models.CharField(help_text='The type of the samples in the file.', max_length=10)),
                ('slabs', models.PositiveIntegerField(default=0, help_text='How many slabs of the recording are stored.')),
                ('checksum', models.BigIntegerField(default=0, help_text='The sum of the CRC-32 of the stored blocks.')),
                ('original', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='archive.original')),
                ('recording', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='head_start', to='archive.recording')),
            ],
        ),
    ]
