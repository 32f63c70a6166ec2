from django.db import models


class TrustRoot(models.Model):
    """The last trust config fetched from a sigstore instance. Here, every worker has the same."""

    tuf_url = models.CharField(max_length=500, unique=True, blank=True)
    config_text = models.TextField()
    refreshed_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.tuf_url or "the public sigstore"
