"""How the server around Django treats a route. Each view declares its own."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeVar

from conformance.errors import Code
from conformance.limits import MIB

_View = TypeVar("_View", bound=Callable[..., Any])


class Cost(Enum):
    """Each kind of costly request gets its own share of the threads."""

    USUAL = auto()
    UNPACKS_A_VERSION = auto()
    SENDS_A_FOLDER = auto()
    RUNS_GIT = auto()


@dataclass(frozen=True)
class RoutePolicy:
    body_limit: int = MIB
    too_large_code: Code = Code.REQUEST_TOO_LARGE
    cost: Cost = Cost.USUAL
    # GETs queue for the CPU, a few at a time. One that mostly waits, as for storage, should not.
    queues_for_cpu: bool = True
    # It has a thread of its own and skips the cache, so it answers while the database hangs.
    is_liveness_check: bool = False
    # Its answer can report a change, which the client's next read then has to see.
    reports_changes: bool = False
    # It takes a token as a Basic password, and its answer depends on git's headers.
    speaks_git: bool = False
    post_is_a_read: bool = False
    # It is no read, but nothing that it changes is in the journal or in a cached answer.
    announces_nothing: bool = False


DEFAULT_POLICY = RoutePolicy()


def with_policy(policy: RoutePolicy) -> Callable[[_View], _View]:
    """For a view that is a function. An `Endpoint` sets its `policy` instead."""

    def declare(view: _View) -> _View:
        view.policy = policy  # type: ignore[attr-defined]
        return view

    return declare


unpacks_a_version = with_policy(RoutePolicy(cost=Cost.UNPACKS_A_VERSION))
