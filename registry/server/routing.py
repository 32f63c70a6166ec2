"""Finds the policy that a route's view declares, before the request goes to Django."""

from functools import lru_cache

from django.urls import Resolver404, resolve

from registry.api.base import Endpoint
from registry.api.policies import DEFAULT_POLICY, RoutePolicy

_MOST_ROUTES_KEPT = 32_768
_LONGEST_ROUTE_KEPT = 300  # so that made-up routes cannot fill the memory


def policy_of(route: str) -> RoutePolicy:
    if len(route) > _LONGEST_ROUTE_KEPT:
        return _declared_policy(route)
    return _kept_policy(route)


def _declared_policy(route: str) -> RoutePolicy:
    try:
        match = resolve(route)
    except Resolver404:
        return DEFAULT_POLICY
    view_class = getattr(match.func, "view_class", None)
    if view_class and issubclass(view_class, Endpoint):
        policy: RoutePolicy = view_class.policy_for(match.kwargs)
        return policy
    return getattr(match.func, "policy", DEFAULT_POLICY)


# Resolving takes as long as a whole answer from the cache.
_kept_policy = lru_cache(_MOST_ROUTES_KEPT)(_declared_policy)
