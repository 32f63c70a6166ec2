"""The sigstore trust root that workers verify with."""

import logging
from datetime import timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

from django.conf import settings
from django.utils import timezone

from accounts.permissions import is_closed
from conformance.signing import trust
from registry.models import TrustRoot, Version

if TYPE_CHECKING:
    from sigstore.models import ClientTrustConfig

logger = logging.getLogger(__name__)

FRESH_FOR = timedelta(hours=12)

_parse = lru_cache(maxsize=1)(trust.parse_config)


def current_trust() -> "ClientTrustConfig":
    source: trust.TrustSettings = settings.GGUI_SIGSTORE
    if source.config_file:
        return source.load()
    if stored := TrustRoot.objects.filter(tuf_url=source.tuf_url).first():
        return _parse(stored.config_text)
    if source.tuf_url:
        raise trust.TrustUnavailable(f"no trust root has been fetched from {source.tuf_url} yet")
    return _parse(trust.shipped_config_text())


def trust_for_a_new_version() -> "ClientTrustConfig":
    """Only the first sigstore signature that a closed registry mirrors waits for a refresh."""
    if not _is_kept_fresh():
        _refresh_if_stale()
    return current_trust()


def _is_kept_fresh() -> bool:
    """A closed registry calls sigstore's servers only once it has a use for them."""
    return not is_closed() or Version.objects.filter(algorithm__startswith="sigstore").exists()


def refresh_if_stale() -> None:
    if _is_kept_fresh():
        _refresh_if_stale()


def _refresh_if_stale() -> None:
    source: trust.TrustSettings = settings.GGUI_SIGSTORE
    stored = TrustRoot.objects.filter(tuf_url=source.tuf_url)
    if source.config_file or source.offline:
        return
    if stored.filter(refreshed_at__gt=timezone.now() - FRESH_FOR).exists():
        return
    try:
        fetched = {"config_text": trust.config_text(source.load()), "refreshed_at": timezone.now()}
    except trust.TrustUnavailable as error:
        logger.warning("keeping the trust root that we have: %s", error)
        return
    TrustRoot.objects.update_or_create(tuf_url=source.tuf_url, defaults=fetched)
    logger.info("refreshed the sigstore trust root")
