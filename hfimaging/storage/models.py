from django.db import models


class Prefix(models.Model):
    """What this portal's keys in a bucket begin with. Its migration makes the one row."""

    value = models.CharField(max_length=50, blank=True, help_text="Empty for a portal whose files are at the root.")

    def __str__(self) -> str:
        return self.value
