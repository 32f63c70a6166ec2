"""System checks, for what a setting's own form cannot show."""

import shutil
import sqlite3
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core import checks

from registry.site import environment

SHORTEST_SECRET = 32
OF_THE_MACHINE = "machine"
_PUBLIC_PROVIDERS = ("accounts.google.com", "gitlab.com")


def _errors() -> Iterator[tuple[str, str]]:
    if environment.is_embedded() and sqlite3.sqlite_version_info < (3, 34):
        yield "E001", f"search needs SQLite 3.34, not {sqlite3.sqlite_version}; or set DATABASE_URL"


def missing_scanners() -> list[str]:
    """Not a system check, since only a worker's machine needs them."""
    return [program for program, *_ in settings.GGUI_SCANNERS if not shutil.which(program)]


def _warnings() -> Iterator[tuple[str, str]]:
    if not shutil.which("git"):
        yield "W001", "git is not on the PATH, so marketplaces cannot be served"
    if 0 < len(environment.text("GGUI_SECRET_KEY")) < SHORTEST_SECRET:
        yield "W004", "GGUI_SECRET_KEY is too short; make one with `openssl rand -hex 32`"
    is_open_to_all = settings.GGUI_SIGNUP == "open" and not settings.GGUI_SSO_ONLY
    if settings.GGUI_ACCESS == "members" and is_open_to_all:
        yield "W005", "GGUI_ACCESS is members, but with GGUI_SIGNUP=open anyone can become one"
    admits_anyone = urlsplit(settings.GGUI_SSO_ORIGIN).hostname in _PUBLIC_PROVIDERS
    if settings.GGUI_SSO_SIGNUP == "open" and admits_anyone and not settings.GGUI_SSO_DOMAINS:
        yield "W006", "this provider signs in anyone, who all get accounts; set GGUI_SSO_DOMAINS"


def _deployment_warnings() -> Iterator[tuple[str, str]]:
    if urlsplit(settings.GGUI_PUBLIC_URL).scheme != "https":
        yield "W002", "GGUI_PUBLIC_URL is not https, so tokens and passwords travel in the clear"
    elif not settings.GGUI_PROXY_COUNT:
        yield "W003", "GGUI_PROXY_COUNT is 0, so all clients share the TLS proxy's rate limits"


@checks.register(OF_THE_MACHINE)
def check_machine(**arguments: Any) -> list[checks.CheckMessage]:
    return [
        *(checks.Error(text, id=f"registry.{code}") for code, text in _errors()),
        *(checks.Warning(text, id=f"registry.{code}") for code, text in _warnings()),
    ]


@checks.register(deploy=True)
def check_deployment(**arguments: Any) -> list[checks.CheckMessage]:
    return [checks.Warning(text, id=f"registry.{code}") for code, text in _deployment_warnings()]
