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
    parts = urlsplit(url)
    settings = getproxies()
    setting_name = parts.scheme if parts.scheme in settings else "all"
    proxy = settings.get(setting_name)
    if not proxy:
        return None
    host = (parts.hostname or "").rstrip(".")
    default_port = 443 if parts.scheme == "https" else 80
    port = parts.port or default_port
    exemptions = re.findall(r"[^,\s]+", settings.get("no", ""))
    if any(_covers(entry, host, port) for entry in exemptions):
        return None
    if "://" not in proxy:
        proxy = f"http://{proxy}"
    if _is_valid_proxy(proxy):
        return proxy
    # The value is not shown, since it may hold a password.
    raise BadProxy(
        f"{setting_name.upper()}_PROXY must be a URL that starts with {' or '.join(_SCHEMES)}; "
        "percent-encode any # / ? @ in its password"
    )


def _is_valid_proxy(url: str) -> bool:
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        return False
    # An unescaped / ? or # in a password ends the host early, which leaves the @ after it.
    after_host = parts.path + parts.query + parts.fragment
    return parts.scheme in _SCHEMES and port != 0 and "@" not in after_host


def _covers(entry: str, host: str, port: int) -> bool:
    """Whether an entry of NO_PROXY applies. It is an address, a range, a domain or `*`."""
    entry = entry.lower().rpartition("://")[2].removesuffix(f":{port}")
    with suppress(ValueError):
        network = ipaddress.ip_network(re.sub(r"[\[\]]", "", entry), strict=False)
        return ipaddress.ip_address(host) in network
    name = entry.lstrip("*").strip(".")
    return entry == "*" or host == name or host.endswith(f".{name}")
