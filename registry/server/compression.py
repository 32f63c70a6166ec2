"""gzip, for the answers that the read cache keeps, so that each is compressed once."""

import gzip
import re
from dataclasses import replace
from functools import lru_cache

from registry.server.replies import Reply

_SHORTEST = 1400  # less goes in one packet anyway
_TEXT = re.compile(rb"text/|application/(json|x-git-upload-pack-)")
_MARK = b'-gzip"'  # ends the ETag of compressed bytes


@lru_cache(maxsize=64)
def takes_gzip(accept_encoding: bytes) -> bool:
    return bool(re.search(rb"(?i)\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", accept_encoding))


def is_compressible(reply: Reply) -> bool:
    if len(reply.body) < _SHORTEST or not _TEXT.match(
        dict(reply.headers).get(b"content-type", b"")
    ):
        return False
    is_of_git = reply.sharing and reply.sharing.marketplace
    return not (is_of_git and b"\x01PACK" in reply.body)


def compress(body: bytes) -> bytes:
    return gzip.compress(body, 6, mtime=0)


def varying(reply: Reply) -> Reply:
    headers = dict(reply.headers)
    headers[b"vary"] = b", ".join(filter(None, (headers.get(b"vary"), b"Accept-Encoding")))
    return replace(reply, headers=list(headers.items()))


def encoded(reply: Reply, body: bytes) -> Reply:
    """The same answer, with its compressed body."""
    headers = dict(reply.headers)
    headers |= {b"content-encoding": b"gzip", b"content-length": b"%d" % len(body)}
    if etag := headers.get(b"etag"):
        headers[b"etag"] = etag[:-1] + _MARK
    return replace(reply, headers=list(headers.items()), body=body)


def plain_etags(condition: bytes) -> bytes:
    return condition.replace(_MARK, b'"')
