"""An account that talks to the API directly, and signs without the product's own code."""

import base64
import hashlib
import io
import json
import secrets
import ssl
import tarfile
from functools import cached_property

import httpx
from nacl.signing import SigningKey

from tests.support.programs import eventually

CODE = "export function useTimer() { return 0 }\n"
SOURCE = "export default function Note() { return <p>note</p> }\n"
EXPORT = {"hook": "useTimer", "description": "A timer.", "usage": "Time things.", "example": {}}
_NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # loading the real ones is slow


def http_client(url, token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(
        base_url=url,
        headers=headers,
        timeout=90,
        trust_env=False,
        verify=_NO_CERTIFICATES,
        **options,
    )


def b64(data):
    return base64.b64encode(data).decode()


def sha384(data):
    return b64(hashlib.sha384(data).digest())


def sorted_json(value):
    """Canonical JSON, for values with no fractions and no numeric keys."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode()


def tar_of(files, **attributes):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz", compresslevel=1) as archive:
        for path, text in files.items():
            member = tarfile.TarInfo(path)
            member.size, member.mode = len(text.encode()), 0o755 if path.endswith(".sh") else 0o644
            for name, value in attributes.items():
                setattr(member, name, value)
            archive.addfile(member, io.BytesIO(text.encode()))
    return buffer.getvalue()


def answer(response, status=200, error=None):
    assert response.status_code == status, response.text
    assert response.json().get("error") == error
    return response.json()


class Author:
    def __init__(self, url, name, token):
        self.url, self.name, self.token = url, name, token
        self.http = http_client(url, token)
        self.scope = f"@s{secrets.token_hex(5)}"
        self.tag = self.scope[1:]  # on all that it publishes, to search by
        self.email = f"{name}@example.test"
        self.change_key()

    @cached_property
    def key_id(self):
        """Registers the key."""
        made = self.http.post("/author-keys", json={"publicKeyBase64": self.public_key})
        return answer(made, 201)["keyId"]

    def sign(self, payload):
        return {
            "algorithm": "ed25519",
            "bundleSha384": sha384(payload),
            "signature": b64(self.key.sign(hashlib.sha384(payload).digest()).signature),
            "publicKeyId": self.key_id,
            "signedAt": "2026-01-01T00:00:00.000Z",
        }

    def manifest(self, kind, name, version, **fields):
        identity = {"kind": kind, "scope": self.scope, "name": name, "version": version}
        return identity | {"visibility": "public", "tags": [self.tag]} | fields

    def gadget(self, name="timer", version="1.0.0", code=CODE, **fields):
        bundle = code if isinstance(code, bytes) else code.encode()
        fields = {"description": "Keeps time.", "bundle": "a.ts", "exports": [EXPORT]} | fields
        return {
            "manifest": self.manifest("gadget", name, version, **fields),
            "bundle": b64(bundle),
            "bundleSha384": sha384(bundle),
            "signature": self.sign(bundle),
        }

    def with_manifest_signature(self, body, sign=None):
        statement = {"bundleSha384": body["bundleSha384"], "manifest": body["manifest"]}
        if "style" in body:
            statement["styleSha384"] = sha384(base64.b64decode(body["style"]))
        return body | {"manifestSignature": (sign or self.sign)(sorted_json(statement))}

    def signed_by(self, sign, body):
        """The same publish, with all its signatures made by another function."""
        if "bundle" not in body:
            return body | {"signature": sign(sorted_json(body["manifest"]))}
        body = body | {"signature": sign(base64.b64decode(body["bundle"]))}
        return self.with_manifest_signature(body, sign)

    def change_key(self):
        self.key = SigningKey.generate()
        self.public_key = b64(bytes(self.key.verify_key))
        vars(self).pop("key_id", None)

    def blueprint(self, name="note", version="1.0.0", **fields):
        manifest = self.manifest("blueprint", name, version, **({"source": SOURCE} | fields))
        return {"manifest": manifest, "signature": self.sign(sorted_json(manifest))}

    def folder(
        self, kind="plugin", name="review", version="1.0.0", files=None, archive=None, **fields
    ):
        """`files` has each path's text; one that ends in .sh is executable."""
        own = {".claude-plugin/plugin.json": json.dumps({"name": name, "version": version})}
        files = (own if kind == "plugin" else {"install.md": f"Install {version}."}) | (files or {})
        listed = [
            {
                "path": path,
                "executable": path.endswith(".sh"),
                "sha256": hashlib.sha256(text.encode()).hexdigest(),
            }
            for path, text in files.items()
        ]
        manifest = self.manifest(
            kind, name, version, **{"entry": {"name": name}, "files": listed} | fields
        )
        signed = {"manifest": manifest, "signature": self.sign(sorted_json(manifest))}
        return signed | {"archive": b64(tar_of(files) if archive is None else archive)}

    def marketplace(self, *names, private=False):
        """Makes one, named as the tag is, with those of the scope's artifacts. Gives its URL."""
        wanted = {"name": self.tag, "scope": self.scope, "private": private}
        url = answer(self.http.post("/v1/marketplaces", json=wanted), 201)["url"]
        answer(self.add_entries(*(f"{self.scope}/{name}" for name in names)))
        return url

    def add_entries(self, *artifact_ids, **pin):
        add = [{"artifactId": each, **pin} for each in artifact_ids]
        return self.http.post(f"/v1/marketplaces/{self.tag}/entries", json={"add": add})

    def send(self, body, **headers):
        return self.http.post("/publish", content=json.dumps(body), headers=headers)

    def publish(self, body):
        return answer(self.send(body), 201)

    def submit(self, body):
        """Publishes without waiting, and gives the submission's address."""
        accepted = self.send(body, Prefer="respond-async")
        answer(accepted, 202)
        return accepted.headers["location"]

    def verdict(self, location):
        eventually(lambda: "result" in answer(self.http.get(location)))
        return answer(self.http.get(location))

    def publish_by_polling(self, body):
        """For a registry with a short wait, which a worker that is still starting may outlast."""
        assert self.verdict(self.submit(body))["status"] == "published"

    def route(self, *parts):
        return "/".join(["/pkg", self.scope, *parts])

    def add_member(self, other, role):
        answer(self.http.post("/v1/scopes", json={"scope": self.scope}), 201)
        route = f"/v1/scopes/{self.scope}/members/{other.name}"
        return answer(self.http.put(route, json={"role": role}))

    def limited(self, **limits):
        """A client with a new token of this account's."""
        made = answer(self.http.post("/v1/tokens", json={"name": "limited", **limits}), 201)
        return http_client(self.url, made["token"])

    def yank(self, name, version, reason="Broken"):
        return answer(self.http.post(self.route(name, version, "yank"), json={"reason": reason}))
