"""Which sigstore instance is trusted. The server and the command read the same settings.

`sigstore` takes a third of a second to import, so it is imported only where it is used.
"""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from conformance.jsontext import dump_json
from conformance.textfile import UnreadableFile, read_json_object

if TYPE_CHECKING:
    from sigstore.models import ClientTrustConfig

# The library warns of things that are chosen here on purpose, such as working offline.
logging.getLogger("sigstore").setLevel(logging.ERROR)

_TRUE = ("1", "true", "yes", "on")
_FALSE = ("", "0", "false", "no", "off")


class TrustUnavailable(Exception):
    """There is no trust root to verify with. This says nothing about a signature."""


@dataclass(frozen=True)
class TrustSettings:
    config_file: Path | None
    offline: bool
    tuf_url: str  # empty for the public instance
    tuf_root: Path | None

    @classmethod
    def from_environment(cls) -> "TrustSettings":
        def path(name: str) -> Path | None:
            text = os.environ.get(name)
            return Path(text).expanduser().resolve() if text else None

        offline = os.environ.get("GGUI_SIGSTORE_OFFLINE", "").strip().lower()
        if offline not in _TRUE + _FALSE:
            raise TrustUnavailable(f"GGUI_SIGSTORE_OFFLINE is {offline!r}; it must be 1 or 0")
        return cls(
            config_file=path("GGUI_SIGSTORE_TRUST_CONFIG"),
            offline=offline in _TRUE,
            tuf_url=os.environ.get("GGUI_SIGSTORE_TUF_URL", ""),
            tuf_root=path("GGUI_SIGSTORE_TUF_ROOT"),
        )

    def load(self) -> "ClientTrustConfig":
        """From the file if one is named, else through TUF and the library's cache."""
        from sigstore._internal.tuf import DEFAULT_TUF_URL
        from sigstore.errors import Error
        from sigstore.models import ClientTrustConfig

        from conformance.system.tls import advice_on
        from conformance.system.web import route_sigstore

        if self.config_file:
            try:
                return parse_config(dump_json(read_json_object(self.config_file)))
            except (UnreadableFile, TrustUnavailable) as error:
                raise TrustUnavailable(f"GGUI_SIGSTORE_TRUST_CONFIG: {error}") from None
        route_sigstore()
        url = self.tuf_url or DEFAULT_TUF_URL
        try:
            return ClientTrustConfig.from_tuf(url, self.offline, self.tuf_root)
        except (Error, OSError, ValueError) as error:
            raise TrustUnavailable(
                f"cannot get sigstore's trust root from {url}: {error.__cause__ or error}. "
                f"GGUI_SIGSTORE_OFFLINE=1 uses the copy on disk.{advice_on(error.__cause__)}"
            ) from None


def parse_config(text: str) -> "ClientTrustConfig":
    from sigstore.models import ClientTrustConfig

    try:
        return ClientTrustConfig.from_json(text)
    except ValueError as error:
        first_fault = " ".join(str(error).splitlines()[1:3]).partition(" [")[0]
        raise TrustUnavailable(f"it is not a sigstore client trust config: {first_fault}") from None


def config_text(config: "ClientTrustConfig") -> str:
    return config._inner.to_json()


def shipped_config_text() -> str:
    """The public instance's trust root as of the library's release, read with no cache."""
    from sigstore._internal.tuf import DEFAULT_TUF_URL
    from sigstore._utils import read_embedded

    root = read_embedded("trusted_root.json", DEFAULT_TUF_URL).decode()
    signing = read_embedded("signing_config.v0.2.json", DEFAULT_TUF_URL).decode()
    media_type = "application/vnd.dev.sigstore.clienttrustconfig.v0.1+json"
    return f'{{"mediaType":"{media_type}","trustedRoot":{root},"signingConfig":{signing}}}'
