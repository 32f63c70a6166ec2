"""Takes over the data folder of ggui's own server. Running it again adds only what is new."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from accounts import events
from accounts.author_keys import store_key
from accounts.database.changes import exclusive_write
from accounts.models import Role, Scope, User
from accounts.users import create_user
from conformance import filenames
from conformance.digests import from_base64, sha256_hex, sha384_base64
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, parse_json
from conformance.names import scope_named
from conformance.signing import ed25519
from conformance.signing.envelope import Signer
from conformance.textfile import UnreadableFile, read_json_object
from registry.mirrors.adopting import (
    adopt,
    known_version,
    published_at,
    require_named,
    require_unchanged,
)
from registry.models import WithdrawalKind
from registry.models.withdrawal import LONGEST_REASON
from registry.moderation.withdrawals import withdraw
from registry.publishing.checking import Checked, check_upload
from registry.publishing.signatures import verify_upload
from registry.publishing.upload import Upload
from registry.publishing.versions import Provenance
from registry.search.terms import storable

FAILED = "FAILED"


class GguiFolder:
    def __init__(self, root: Path) -> None:
        if not (root / "state/versions").is_dir():
            raise Refusal(
                Code.NOT_FOUND, f"{root} is not a ggui server's data: it has no state/versions"
            )
        self._root = root
        self._refused_scopes: set[str] = set()
        self._subjects: dict[str, str] = {}  # by the account's name in lower case

    def take_over(self) -> Iterator[tuple[str, str]]:
        """What each record is of, and what became of it."""
        for folder, take in (
            ("scope-owners", self._scope),
            ("author-keys", self._key),
            ("versions", self._version),
        ):
            for path in sorted((self._root / "state" / folder).glob("*.json")):
                yield unquote(path.stem), _attempt(take, path)

    def _scope(self, record: JsonObject) -> str:
        name = scope_named(record["scope"])
        if not name:
            raise Refusal(Code.INVALID_REQUEST, "it is not a scope's name")
        self._refused_scopes.add(name)
        owner = self._account(record["ownerSubject"])
        with exclusive_write():
            scope, _ = Scope.objects.get_or_create(name=name)
            is_member = scope.memberships.filter(user=owner).exists()
            if not is_member and (scope.upstream or scope.memberships.exists()):
                raise Refusal(Code.SCOPE_FORBIDDEN, "here it is a mirror, or someone else's")
            self._refused_scopes.remove(name)
            if is_member:
                return "already here"
            if record.get("verification") == "verified":
                scope.verified_domain = storable(record.get("verifiedDomain", ""))[:253]
                scope.save(update_fields=["verified_domain"])
            scope.memberships.create(user=owner, role=Role.OWNER)
            events.SCOPE_IMPORT.announce(None, scope=scope, account=owner, owner=owner.username)
        return f"scope of {owner}"

    def _key(self, record: JsonObject) -> str:
        user = self._account(record["subject"])
        key = from_base64(record["publicKeyBase64"])
        if len(key) != ed25519.KEY_BYTES:
            raise Refusal(Code.INVALID_REQUEST, "it is not an Ed25519 key")
        if user.author_keys.filter(key_id=ed25519.key_id(key)).exists():  # even if since revoked
            return "already here"
        store_key(user, key, storable(record.get("label", ""))[:100])
        return f"key of {user}"

    def _version(self, record: JsonObject) -> str:
        artifact_id, number = record["artifactId"], record["version"]
        upload = Upload(record["manifest"])
        yank_reason = "yanked on ggui's server" if record.get("yanked") else ""
        require_named(upload, f"{artifact_id}@{number}")
        if version := known_version(artifact_id, number):
            require_unchanged(version, record)
            outcome = "already here"
        else:
            scope = self._scope_of(upload, record)
            signer = self._load_and_verify(upload, record)
            try:
                checked = check_upload(upload)
            except Refusal as refusal:  # apps may be using it, so its files must still be served
                checked = Checked()
                yank_reason = f"it does not pass this registry's gate: {refusal}"
            publisher = self._account(record["publishedBy"])
            provenance = Provenance(publisher, publisher.username, published_at(record))
            version = adopt(scope, upload, checked, signer, provenance)
            if signer.algorithm:
                outcome = "verified"
            else:
                outcome = "unsigned: ggui did not keep its signature"
        if yank_reason and not version.withdrawals.exists():
            withdraw(version, WithdrawalKind.YANK, storable(yank_reason)[:LONGEST_REASON], None)
            outcome += f"; yanked: {yank_reason}"
        return outcome

    def _account(self, subject: str) -> User:
        """Matched by name, or made with no password. Two subjects never share one."""
        name = re.sub(r"^\W|[^\w.+-]", "_", subject, flags=re.ASCII)[:140]
        if name != subject or not name:
            name = f"{name or '_'}-{sha256_hex(subject.encode(errors='surrogatepass'))[:8]}"
        other = self._subjects.setdefault(name.lower(), subject)
        if other != subject:
            raise Refusal(Code.NAME_TAKEN, f"{subject} would share an account with {other}")
        return User.objects.filter(username__iexact=name).first() or create_user(name)

    def _scope_of(self, upload: Upload, record: JsonObject) -> Scope:
        name = upload.manifest.scope
        if not (self._root / "state/scope-owners" / f"{quote(name)}.json").exists():
            self._scope({"scope": name, "ownerSubject": record["publishedBy"]})
        if name not in self._refused_scopes:
            scope = Scope.objects.filter(name=name).first()
            if scope:
                return scope
        raise Refusal(Code.SCOPE_FORBIDDEN, f"{name} could not be taken over")

    def _load_and_verify(self, upload: Upload, record: JsonObject) -> Signer:
        manifest, key = upload.manifest, record.get("authorPublicKey")
        if upload.kind.required_upload:
            bundle = self._root.joinpath(
                "bundles",
                manifest.visibility,
                manifest.artifact_id,
                manifest.version,
                filenames.BUNDLE,
            )
            upload.files[filenames.BUNDLE] = bundle.read_bytes()
            upload.signature = read_json_object(
                bundle.with_name(filenames.signature_of(bundle.name))
            )
            upload.check_parts()
        else:
            upload.signature = self._blueprint_signature(upload, record)
        if upload.signature is None:
            return Signer(algorithm="", public_key=key or "", identity="")
        return verify_upload(upload, key)

    def _blueprint_signature(self, upload: Upload, record: JsonObject) -> Any:
        """ggui keeps one for all blueprints that compile alike, so it may be another version's."""
        digest = str(record.get("compiledDigest"))
        blob = self._root / "state/compiled-blobs" / f"{digest}.json"
        signature_text = None
        if digest.isalnum() and blob.exists():
            signature_text = read_json_object(blob).get("manifestSig")
        signature = parse_json(signature_text) if signature_text else {}
        payload = upload.kind.payload(upload.manifest_json, {})
        is_its_own = signature.get("bundleSha384") == sha384_base64(payload)
        return signature if is_its_own else None


def _attempt(take: Callable[[JsonObject], str], path: Path) -> str:
    try:
        return take(read_json_object(path))
    except KeyError as error:
        return f"{FAILED}: it has no {error}"
    except (Refusal, UnreadableFile, OSError, ValueError, TypeError, AttributeError) as error:
        return f"{FAILED}: {error}"
