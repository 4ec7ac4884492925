from django.db import models


class Prefix(models.Model):
    """The prefix of this portal's keys in a bucket. The migration creates the only row."""

    value = models.CharField(max_length=50, blank=True, help_text="Empty for a portal whose files are at the root.")

    def __str__(self) -> str:
        return self.value
