"""`--browser-access`: URLs of a private gadget that a browser can load."""

from urllib.parse import quote

from cli.errors import Failure
from cli.remote.answers import Grant, shaped
from cli.remote.client import Client
from cli.remote.verifying import Verified

_MARK = "?grant="


def with_grant(url: str, secret: str) -> str:
    return f"{url}{_MARK}{quote(secret)}"


def without_grant(url: str) -> str:
    return url.partition(_MARK)[0]


def secret_in(url: object) -> str | None:
    return str(url).partition(_MARK)[2] or None


def obtain_grant(client: Client, verified: Verified, earlier: str | None, label: str) -> str:
    """The earlier secret if it still opens this version, or else a new one."""
    url = str(verified.read.bundle_url)
    reference = verified.reference
    if earlier and client.send("GET", with_grant(url, earlier), anonymous=True).status == 200:
        return earlier
    if client.info is None:
        raise Failure(f"{client.url} cannot grant browser access")
    body = {"artifactId": reference.artifact_id, "version": reference.version, "label": label}
    return shaped(Grant, client.call("POST", "/v1/grants", body)).secret
