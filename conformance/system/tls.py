"""Whose certificates are trusted, loaded once and only when needed.

Reading the certificates takes longer than most requests, and httpx does it for every client.
"""

import os
import ssl
from functools import cache
from typing import Any

import httpx

_ADVICE = (
    "If your company has a certificate authority of its own, add it to this system's store, "
    "or name its PEM file in SSL_CERT_FILE."
)


def new_context() -> ssl.SSLContext:
    """The system's store and Mozilla's; or else only what SSL_CERT_FILE or SSL_CERT_DIR names."""
    if os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR"):
        return httpx.create_ssl_context()
    import certifi
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())
    return context


_loaded = cache(new_context)


class _OnFirstUse(ssl.SSLContext):
    def wrap_socket(self, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        return _loaded().wrap_socket(*arguments, **options)

    def wrap_bio(self, *arguments: Any, **options: Any) -> ssl.SSLObject:
        return _loaded().wrap_bio(*arguments, **options)


TLS = _OnFirstUse(ssl.PROTOCOL_TLS_CLIENT)


def advice_on(error: object) -> str:
    """Advice to append to an error's message. It is empty unless a certificate was not trusted."""
    return f" {_ADVICE}" if "certificate" in str(error).lower() else ""
