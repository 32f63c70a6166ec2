"""An archive that is too large to travel inside a publish is stored first, for a receipt."""

from datetime import timedelta
from typing import IO

from django.core import signing

from accounts import rate_limits
from accounts.models import Access
from accounts.permissions import Caller, require_access
from conformance.errors import Code, Refusal
from registry.models import Blob
from registry.models.blob import record_blobs, write_blob_from

_LIFE = timedelta(hours=1)  # far less than an unused blob is kept


def store_upload(caller: Caller, body: IO[bytes]) -> str:
    account = require_access(caller, Access.PUBLISH)
    rate_limits.spend("upload", account.pk)
    blob = write_blob_from(body)
    record_blobs([blob])
    return signing.dumps([blob.sha256, blob.size], salt=_salt(caller))


def uploaded_blob(caller: Caller, receipt: str) -> Blob:
    """A digest alone would not do: the caller may know that of another's private archive."""
    try:
        digest, size = signing.loads(receipt, salt=_salt(caller), max_age=_LIFE)
    except signing.BadSignature:
        raise Refusal(
            Code.BUNDLE_REQUIRED, "archiveReceipt is not yours, or is over an hour old"
        ) from None
    return Blob(sha256=digest, size=size)


def _salt(caller: Caller) -> str:
    return f"upload of {caller.account.pk}"
