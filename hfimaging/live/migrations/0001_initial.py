import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('archive', '0006_live_uploads'),
    ]

    operations = [
        migrations.CreateModel(
            name='LiveTest',
            fields=[
                ('experiment', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, related_name='live', serialize=False, to='archive.experiment')),
                ('alarm', models.FloatField(help_text='A radius.', null=True)),
                ('is_ending', models.BooleanField(default=False, help_text='Whether its follower has been asked to send the rest.')),
                ('revision', models.PositiveIntegerField(default=0, help_text='Counts the pieces that have arrived.')),
                ('arrived', models.DateTimeField(default=django.utils.timezone.now, help_text='When the last one did.')),
                ('heard', models.DateTimeField(default=django.utils.timezone.now, help_text='When its follower last reported.')),
                ('unsent', models.BigIntegerField(default=0, help_text='The bytes that it had then still to send.')),
                ('replayed', models.PositiveIntegerField(help_text='Of a synthetic test: the sequences played.', null=True)),
                ('upload', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='archive.upload')),
            ],
        ),
        migrations.CreateModel(
            name='Topic',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=20)),
                ('digest', models.JSONField(default=dict)),
                ('progress', models.JSONField(default=dict, help_text="The digest's counts, which spare a page from loading it.")),
                ('version', models.PositiveIntegerField(default=0, help_text='Counts its digests.')),
                ('seen', models.PositiveIntegerField(default=0, help_text="The test's revision with which it has caught up.")),
                ('stamp', models.CharField(blank=True, help_text='Of its files at that revision.', max_length=64)),
                ('fresh', models.DateTimeField(help_text='When its newest data arrived.', null=True)),
                ('woken', models.DateTimeField(help_text='When its job was queued, while it has one.', null=True)),
                ('rests_until', models.DateTimeField(default=django.utils.timezone.now)),
                ('test', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='topics', to='live.livetest')),
            ],
            options={
                'ordering': ['pk'],
                'constraints': [models.UniqueConstraint(fields=('test', 'name'), name='each_topic_once')],
            },
        ),
    ]
