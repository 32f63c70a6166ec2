"""Which registry a command talks to, and with which credential."""

import os
import re
from dataclasses import dataclass

from cli.errors import Failure
from cli.local.project import CONFIG_NAME, Project
from cli.remote import stored_logins
from cli.remote.client import Client, Credential
from cli.remote.session import LoginCredential, read_session, session_for
from cli.remote.urls import registry_url as registry_url

HOSTED_REGISTRY = "https://registry.ggui.ai"
IF_IT_HAS_MOVED = (
    "If it has moved, `ggui install --registry NEW_URL` checks what is there against ggui.lock, "
    "and saves that address."
)


@dataclass(frozen=True)
class Connection:
    """The --registry, --auth and --token flags."""

    registry: str | None = None
    auth: str | None = None
    token: str | None = None

    def find(self) -> Client | None:
        url = self._named_url()
        return self.to(url) if url else None

    def open(self) -> Client:
        if client := self.find():
            return client
        raise Failure(
            'no registry is set. Pass --registry URL, set GGUI_REGISTRY, or add "registry" to '
            f"{CONFIG_NAME}."
        )

    def open_with_credential(self, *, or_logged_in: bool = False) -> Client:
        if or_logged_in and not self.find():
            session = read_session()
            if session:
                url = registry_url(session.endpoint, "auth.json's endpoint")
                return self.to(url).require_token()
        return self.open().require_token()

    def open_to_publish(self, scope: str) -> Client:
        client = self.open()
        is_ci_job = any(name in os.environ for name in ("CI", "GITHUB_ACTIONS", "GGUI_ID_TOKEN"))
        if not client.token() and is_ci_job:
            from cli.remote.trusted_publishing import log_in_as_job

            log_in_as_job(client, scope)
        return client.require_token()

    def login_url(self) -> str:
        api_url = os.environ.get("GGUI_API_URL")
        if api_url and not self.registry:
            return registry_url(api_url, "GGUI_API_URL")
        return self._named_url() or self.open().url

    def for_install(self, project: Project) -> Client:
        url = self._install_url(project)
        client = self.to(url or HOSTED_REGISTRY)
        if url and not self.registry:
            client.hints = [IF_IT_HAS_MOVED]
        return client

    def to(self, url: str) -> Client:
        environment_token = os.environ.get("GGUI_REGISTRY_TOKEN", "").strip()
        token = self._token_for(url, environment_token)
        hint = f"Run `ggui login --registry {url}`, or set GGUI_REGISTRY_TOKEN."
        if environment_token and not token:
            hint = f"To send GGUI_REGISTRY_TOKEN to {url}, add --auth=bearer or --registry."
        return Client(url, Credential(token) if token else _login_for(url), hint)

    def _token_for(self, url: str, environment_token: str) -> str | None:
        # A cloned project's files could name any registry, to collect the token.
        is_users_choice = url == self._from_flag() or url == _from_environment()
        token = self.token
        if not token and (is_users_choice or self.auth):
            token = environment_token
        if not token:
            if self.auth:
                raise Failure("--auth=bearer needs --token or GGUI_REGISTRY_TOKEN")
            return None
        token = token.strip()
        if not re.fullmatch("[!-~]+", token):
            raise Failure("the token holds a space or a character that no token has; copy it again")
        return token

    def _named_url(self) -> str | None:
        if self.registry:
            return self._from_flag()
        return _from_environment() or _from_project(Project.find())

    def _install_url(self, project: Project) -> str | None:
        """For an install, the project's registry comes before the environment's."""
        if self.registry:
            return self._from_flag()
        return _from_project(project) or _from_environment()

    def _from_flag(self) -> str | None:
        return registry_url(self.registry, "--registry") if self.registry else None


def _login_for(url: str) -> Credential | None:
    latest = read_session()
    # ggui's hosted service logs in on one of its hosts and has its registry on another.
    if latest and url == HOSTED_REGISTRY:
        endpoint = registry_url(latest.endpoint, "auth.json's endpoint")
        if re.fullmatch(r"https://[\w.-]+\.ggui\.ai", endpoint):
            return LoginCredential(latest)
    if session := session_for(url):
        return LoginCredential(session)
    token = stored_logins.read(url).get("token")
    return Credential(token) if token else None


def _from_environment() -> str | None:
    text = os.environ.get("GGUI_REGISTRY")
    return registry_url(text, "GGUI_REGISTRY") if text else None


def _from_project(project: Project | None) -> str | None:
    text = project.get("registry", str) if project else None
    return registry_url(text, f'"registry" in {CONFIG_NAME}') if text else None
