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
            url = self._proxy_for(f"{request.url.scheme}://{request.url.netloc.decode()}")
        except BadProxy as error:
            raise httpx.ProxyError(str(error)) from None
        if url not in self._by_proxy:
            secure = TLS if url and url.startswith("https:") else None
            proxy = httpx.Proxy(url, ssl_context=secure) if url else None
            self._by_proxy[url] = httpx.HTTPTransport(verify=TLS, proxy=proxy)
        return self._by_proxy[url].handle_request(request)

    def close(self) -> None:
        for transport in self._by_proxy.values():
            transport.close()


def http_client(**options: Any) -> httpx.Client:
    return httpx.Client(transport=_Routed(), trust_env=False, **options)


def routed_session(session: "requests.Session") -> "requests.Session":
    from requests.adapters import HTTPAdapter

    class Adapter(HTTPAdapter):
        def send(self, request: Any, *arguments: Any, **options: Any) -> Any:
            options["proxies"] = {"all": proxy} if (proxy := proxy_for(request.url)) else {}
            return super().send(request, *arguments, **options)

        def build_connection_pool_key_attributes(self, *arguments: Any) -> Any:
            place, tls = super().build_connection_pool_key_attributes(*arguments)
            return place, tls | {"ssl_context": new_context()}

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
        if type(pool) is not urllib3.PoolManager:  # it is one of those made below
            return direct(pool, method, url, *arguments, **options)
        own: dict[str, Any] = pool.connection_pool_kw | {"headers": pool.headers}
        own |= {"ssl_context": new_context()} if url.startswith("https:") else {}
        if not (proxy := proxy_for(url)):
            return direct(urllib3.PoolManager(**own), method, url, *arguments, **options)
        if proxy.startswith("socks"):
            return SOCKSProxyManager(proxy, **own).urlopen(method, url, *arguments, **options)
        login = (address := httpx.URL(proxy)).username and f"{address.username}:{address.password}"
        own["proxy_headers"] = urllib3.make_headers(proxy_basic_auth=login or None)
        return urllib3.ProxyManager(proxy, **own).urlopen(method, url, *arguments, **options)

    urllib3.PoolManager.urlopen = routed  # type: ignore[method-assign, assignment]
    vars(tuf_proxies)["getproxies"] = dict  # its own reading knows neither SOCKS nor ranges
