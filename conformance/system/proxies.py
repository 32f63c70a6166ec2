"""Which proxy an address is reached through, read from the environment as curl reads it."""

import ipaddress
import re
from contextlib import suppress
from urllib.parse import urlsplit
from urllib.request import getproxies

_SCHEMES = ("http", "https", "socks5", "socks5h")


class BadProxy(OSError):
    pass


def proxy_for(url: str) -> str | None:
    parts, settings = urlsplit(url), getproxies()
    named = parts.scheme if parts.scheme in settings else "all"
    if not (proxy := settings.get(named)):
        return None
    host, port = (parts.hostname or "").rstrip("."), parts.port
    port = port or (443 if parts.scheme == "https" else 80)
    if any(_covers(each, host, port) for each in re.findall(r"[^,\s]+", settings.get("no", ""))):
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    with suppress(ValueError):
        parts = urlsplit(proxy)
        if parts.scheme in _SCHEMES and parts.port != 0 and "@" not in "".join(parts[2:]):
            return proxy
    # It is not shown, since it may hold a password.
    raise BadProxy(
        f"{named.upper()}_PROXY must be a URL that starts with {' or '.join(_SCHEMES)}; "
        "percent-encode any # / ? @ in its password"
    )


def _covers(entry: str, host: str, port: int) -> bool:
    entry = entry.lower().rpartition("://")[2].removesuffix(f":{port}")
    with suppress(ValueError):
        network = ipaddress.ip_network(re.sub(r"[\[\]]", "", entry), strict=False)
        return ipaddress.ip_address(host) in network
    name = entry.lstrip("*").strip(".")
    return entry == "*" or host == name or host.endswith(f".{name}")
