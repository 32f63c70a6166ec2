"""Makes every HTTP library that we or our dependencies use take one proxy and one trust store."""

from functools import cache
from typing import TYPE_CHECKING, Any

import httpx

from conformance.system.proxies import BadProxy, proxy_for
from conformance.system.tls import TLS, new_context

if TYPE_CHECKING:
    import requests


class _Routed(httpx.BaseTransport):
    """httpx's own reading of NO_PROXY fails on [::1], and knows no ranges."""

    def __init__(self) -> None:
        self._by_proxy: dict[str | None, httpx.HTTPTransport] = {}
        self._proxy_for = cache(proxy_for)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        try:
            proxy_url = self._proxy_for(f"{request.url.scheme}://{request.url.netloc.decode()}")
        except BadProxy as error:
            raise httpx.ProxyError(str(error)) from None
        if proxy_url not in self._by_proxy:
            self._by_proxy[proxy_url] = _transport_through(proxy_url)
        return self._by_proxy[proxy_url].handle_request(request)

    def close(self) -> None:
        for transport in self._by_proxy.values():
            transport.close()


def _transport_through(proxy_url: str | None) -> httpx.HTTPTransport:
    if not proxy_url:
        return httpx.HTTPTransport(verify=TLS)
    proxy_tls = TLS if proxy_url.startswith("https:") else None
    return httpx.HTTPTransport(verify=TLS, proxy=httpx.Proxy(proxy_url, ssl_context=proxy_tls))


def http_client(**options: Any) -> httpx.Client:
    return httpx.Client(transport=_Routed(), trust_env=False, **options)


def routed_session(session: "requests.Session") -> "requests.Session":
    from requests.adapters import HTTPAdapter

    class Adapter(HTTPAdapter):
        def send(self, request: Any, *arguments: Any, **options: Any) -> Any:
            proxy = proxy_for(request.url)
            options["proxies"] = {"all": proxy} if proxy else {}
            return super().send(request, *arguments, **options)

        def build_connection_pool_key_attributes(self, *arguments: Any) -> Any:
            host_options, tls_options = super().build_connection_pool_key_attributes(*arguments)
            return host_options, tls_options | {"ssl_context": new_context()}

    for scheme in ("http://", "https://"):
        session.mount(scheme, Adapter())
    return session


@cache
def route_sigstore() -> None:
    """sigstore and id make bare urllib3 pools, with no way to give them a proxy or certificates."""
    import urllib3
    from tuf.ngclient._internal import proxy as tuf_proxies
    from urllib3.contrib.socks import SOCKSProxyManager

    direct = urllib3.PoolManager.urlopen

    def routed(pool: Any, method: str, url: str, *arguments: Any, **options: Any) -> Any:
        if type(pool) is not urllib3.PoolManager:  # It is one of the proxy managers made below.
            return direct(pool, method, url, *arguments, **options)
        settings: dict[str, Any] = pool.connection_pool_kw | {"headers": pool.headers}
        if url.startswith("https:"):
            settings["ssl_context"] = new_context()
        proxy = proxy_for(url)
        if not proxy:
            return direct(urllib3.PoolManager(**settings), method, url, *arguments, **options)
        if proxy.startswith("socks"):
            return SOCKSProxyManager(proxy, **settings).urlopen(method, url, *arguments, **options)
        settings["proxy_headers"] = urllib3.make_headers(proxy_basic_auth=_login_in(proxy))
        return urllib3.ProxyManager(proxy, **settings).urlopen(method, url, *arguments, **options)

    urllib3.PoolManager.urlopen = routed  # type: ignore[method-assign, assignment]
    # tuf knows neither SOCKS nor ranges in NO_PROXY, so it gets no proxy and `routed` picks one.
    tuf_proxies.getproxies = _no_proxies  # type: ignore[attr-defined]


def _no_proxies() -> dict[str, str]:
    return {}


def _login_in(proxy_url: str) -> str | None:
    url = httpx.URL(proxy_url)
    return f"{url.username}:{url.password}" if url.username else None
