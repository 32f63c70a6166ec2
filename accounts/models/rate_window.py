from django.db import models


class RateWindow(models.Model):
    """How often one caller has done one thing lately. In the database, all processes share it."""

    key = models.CharField(max_length=120, primary_key=True)
    count = models.PositiveIntegerField(default=0)
    ends_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.key
