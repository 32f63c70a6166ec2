"""Which registry a command talks to, and with which credential."""

import os
import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from cli.client import Client
from cli.errors import Failure
from cli.project import CONFIG_NAME, Project

HOSTED_REGISTRY = "https://registry.ggui.ai"
_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class Connection:
    """The --registry, --auth and --token flags."""

    registry: str | None = None
    auth: str | None = None
    token: str | None = None

    def find(self) -> Client | None:
        url = self._from_flag() or _from_environment() or _from_project(Project.find())
        return self.to(url) if url else None

    def open(self) -> Client:
        if client := self.find():
            return client
        raise Failure(
            'no registry is set. Pass --registry URL, set GGUI_REGISTRY, or add "registry" to '
            f"{CONFIG_NAME}."
        )

    def open_with_credential(self) -> Client:
        client = self.open()
        if not client.token():
            raise Failure(f"you are not logged in to {client.url}. {client.login_hint}")
        return client

    def for_install(self, project: Project) -> Client:
        url = self._from_flag() or _from_project(project) or _from_environment()
        return self.to(url or HOSTED_REGISTRY)

    def to(self, url: str) -> Client:
        ambient = os.environ.get("GGUI_REGISTRY_TOKEN", "").strip()
        # A cloned project's files could name any registry, to collect the token.
        is_users_choice = url == self._from_flag() or url == _from_environment()
        token = self.token or (ambient if is_users_choice or self.auth else None)
        if self.auth and not token:
            raise Failure("--auth=bearer needs --token or GGUI_REGISTRY_TOKEN")
        if token and not re.fullmatch("[!-~]+", token := token.strip()):
            raise Failure("the token holds a space or a character that no token has; copy it again")
        hint = "Pass --token, or set GGUI_REGISTRY_TOKEN."
        if ambient and not token:
            hint = f"To send GGUI_REGISTRY_TOKEN to {url}, add --auth=bearer or --registry."
        return Client(url, lambda: token, hint)

    def _from_flag(self) -> str | None:
        return registry_url(self.registry, "--registry") if self.registry else None


def _from_environment() -> str | None:
    text = os.environ.get("GGUI_REGISTRY")
    return registry_url(text, "GGUI_REGISTRY") if text else None


def _from_project(project: Project | None) -> str | None:
    text = project.get("registry", str) if project else None
    return registry_url(text, f'"registry" in {CONFIG_NAME}') if text else None


def registry_url(text: str, source: str) -> str:
    """The one spelling of a registry's URL, so that two can be compared."""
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
