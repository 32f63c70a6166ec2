import re
from urllib.parse import urlsplit

from cli.errors import Failure

_DEFAULT_PORTS = {"http": 80, "https": 443}


def registry_url(text: str, source: str) -> str:
    """Normalise a registry's URL, so that two can be compared."""
    text = text.strip()
    if "://" not in text:
        scheme = "http" if re.match(r"localhost\b|127\.|\[::1\]", text) else "https"
        raise Failure(f"{source} is {text!r}, with no scheme. Did you mean {scheme}://{text}?")
    try:
        parts = urlsplit(text)
        port = parts.port
    except ValueError as error:
        raise Failure(f"{source} is not a valid URL: {error}") from None
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or not text.isprintable():
        raise Failure(f"{source} must be an http:// or https:// URL with a host")
    if parts.username is not None or parts.query or parts.fragment:
        raise Failure(f"{source} may hold no user, password, query or fragment")
    host = parts.netloc.lower()
    if port == _DEFAULT_PORTS[parts.scheme]:
        host = host.rpartition(":")[0]
    return f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
