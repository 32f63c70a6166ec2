"""httpx's own TLS settings, loaded once and only when needed.

Reading the certificates takes longer than most requests, and httpx does it for every client.
"""

import ssl
from functools import cache
from typing import Any

import httpx

_loaded = cache(httpx.create_ssl_context)


class _OnFirstUse(ssl.SSLContext):
    def wrap_socket(self, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        return _loaded().wrap_socket(*arguments, **options)

    def wrap_bio(self, *arguments: Any, **options: Any) -> ssl.SSLObject:
        return _loaded().wrap_bio(*arguments, **options)


TLS = _OnFirstUse(ssl.PROTOCOL_TLS_CLIENT)
