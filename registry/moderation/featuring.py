from django.utils import timezone

from accounts.database.changes import announce, exclusive_write
from accounts.models import User
from registry.models import Artifact


def set_featured(artifact: Artifact, actor: User, reason: str, *, featured: bool) -> bool:
    with exclusive_write():
        differing = Artifact.objects.filter(pk=artifact.pk, featured_at__isnull=featured)
        if changed := differing.update(featured_at=timezone.now() if featured else None):
            action = "artifact.feature" if featured else "artifact.unfeature"
            announce(action, actor, artifact, artifact.scope, reason=reason)
    return bool(changed)
