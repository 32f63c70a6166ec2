"""Author keys on disk, kept where and as ggui's own CLI keeps them."""

import secrets
from dataclasses import dataclass
from pathlib import Path

from cli import output
from cli.errors import Failure
from cli.local.files import config_dir, write_file
from cli.remote.answers import Key, shaped
from cli.remote.client import Client
from conformance.digests import to_base64
from conformance.jsontext import JsonObject
from conformance.signing import ed25519
from conformance.system.folder_lock import locked


def key_path(scope: str) -> Path:
    return config_dir() / "keys" / scope / "private.key"


@dataclass(frozen=True)
class AuthorKey:
    path: Path
    private: bytes
    is_new: bool = False

    @classmethod
    def read(cls, path: Path) -> "AuthorKey":
        private = path.read_bytes()
        if len(private) != ed25519.KEY_BYTES:
            raise Failure(f"{path} has {len(private)} bytes; a private key is exactly 32 raw bytes")
        return cls(path, private)

    @classmethod
    def for_scope(cls, scope: str) -> "AuthorKey":
        """The scope's key, made on first use."""
        path = key_path(scope)
        folder = path.parent
        config_dir().mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with locked(folder):
            if path.exists():
                return cls.read(path)
            private = secrets.token_bytes(ed25519.KEY_BYTES)
            write_file(folder / "public.key", ed25519.public_key_of(private))
            write_file(path, private, mode=0o600)
        output.note(f"Made a signing key for {scope} in {path}. Keep it secret.")
        return cls(path, private, is_new=True)

    def sign(self, payload: bytes) -> JsonObject:
        return ed25519.sign(payload, self.private)

    def register(self, client: Client, label: str | None = None) -> Key:
        body = {"publicKeyBase64": to_base64(ed25519.public_key_of(self.private))}
        if label:
            body["label"] = label
        return shaped(Key, client.call("POST", "/author-keys", body))
