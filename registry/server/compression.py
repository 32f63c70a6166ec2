"""gzip, for the answers that the read cache keeps, so that each is compressed once."""

import gzip
import re
from dataclasses import replace
from functools import lru_cache

from registry.server.replies import Reply

_SHORTEST = 1400  # a shorter body fits in one packet anyway
_TEXT = re.compile(rb"text/|application/(json|x-git-upload-pack-)")
_ETAG_SUFFIX = b'-gzip"'  # ends the ETag of compressed bytes


@lru_cache(maxsize=64)
def takes_gzip(accept_encoding: bytes) -> bool:
    return bool(re.search(rb"(?i)\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", accept_encoding))


def is_compressible(reply: Reply) -> bool:
    if len(reply.body) < _SHORTEST:
        return False
    content_type = dict(reply.headers).get(b"content-type", b"")
    if not _TEXT.match(content_type):
        return False
    if reply.sharing and reply.sharing.marketplace:
        return b"\x01PACK" not in reply.body  # a git pack is already compressed
    return True


def compress(body: bytes) -> bytes:
    return gzip.compress(body, 6, mtime=0)


def varying(reply: Reply) -> Reply:
    headers = dict(reply.headers)
    vary = headers.get(b"vary")
    headers[b"vary"] = vary + b", Accept-Encoding" if vary else b"Accept-Encoding"
    return replace(reply, headers=list(headers.items()))


def encoded(reply: Reply, body: bytes) -> Reply:
    """The same answer, with its compressed body."""
    headers = dict(reply.headers)
    headers |= {b"content-encoding": b"gzip", b"content-length": b"%d" % len(body)}
    if etag := headers.get(b"etag"):
        headers[b"etag"] = etag[:-1] + _ETAG_SUFFIX
    return replace(reply, headers=list(headers.items()), body=body)


def plain_etags(condition: bytes) -> bytes:
    return condition.replace(_ETAG_SUFFIX, b'"')
