from django.utils import timezone

from accounts.database.changes import exclusive_write
from accounts.models import User
from registry.journal import events
from registry.models import Artifact


def set_featured(artifact: Artifact, actor: User, reason: str, *, featured: bool) -> bool:
    with exclusive_write():
        differing = Artifact.objects.filter(pk=artifact.pk, featured_at__isnull=featured)
        changed = differing.update(featured_at=timezone.now() if featured else None)
        if changed:
            event = events.FEATURE if featured else events.UNFEATURE
            event.announce(actor, artifact, scope=artifact.scope, reason=reason)
    return bool(changed)
