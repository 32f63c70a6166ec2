"""ggui.lock: what each installed version was, and who signed it, when it was first trusted."""

from pathlib import Path
from typing import Annotated, Literal

from cli.errors import Failure
from cli.local.files import Changes
from cli.local.jsonedit import rewrite
from cli.references import Reference
from cli.remote.verifying import Policy, Untrusted, Verified
from conformance import filenames
from conformance.canonical import canonical_json
from conformance.digests import subresource_integrity
from conformance.jsontext import JsonObject
from conformance.shapes.fields import Shape, rule
from conformance.shapes.validation import Invalid, validate
from conformance.signing.envelope import ED25519, Signer
from conformance.textfile import TextFile

LOCK_NAME = "ggui.lock"
FORMAT_VERSION = 1


class PinnedSigner(Shape):
    algorithm: str
    identity: str
    issuer: str | None = None
    public_key: str | None = None

    @classmethod
    def of(cls, signer: Signer) -> "PinnedSigner":
        # A certificate is new for each signature, so for sigstore it is the identity that lasts.
        is_key = signer.algorithm == ED25519
        lasting = {"publicKey": signer.public_key} if is_key else {"issuer": signer.issuer}
        return validate(cls, {"algorithm": signer.algorithm, "identity": signer.identity} | lasting)

    def __str__(self) -> str:
        return str(Signer(self.algorithm, "", self.identity, self.issuer or ""))


class Pin(Shape):
    kind: Literal["gadget", "blueprint"]
    registry: str
    digests: dict[str, str]  # of the published files
    signer: PinnedSigner | None = None
    manifest_signed: bool
    browser_access: bool = False
    installed: dict[str, str]  # of what was written into the app


class _Document(Shape):
    lockfile_version: int
    artifacts: dict[
        Annotated[str, rule(lambda key: Reference.parse(key).version, "must name a version")], Pin
    ]


def manifest_digest(manifest: JsonObject) -> str:
    return subresource_integrity(canonical_json(manifest))


class Lockfile:
    def __init__(self, root: Path) -> None:
        self.path = root / LOCK_NAME
        self.exists = self.path.exists()
        self._file = TextFile.read(self.path) if self.exists else TextFile(LOCK_NAME, "{}\n")
        self.pins = self._read() if self.exists else {}
        self._as_read = dict(self.pins)

    @property
    def has_changed(self) -> bool:
        return self.pins != self._as_read

    def check(self, verified: Verified, policy: Policy) -> None:
        """Refuse a version that breaks with what is pinned for it, or for its other versions."""
        reference = verified.reference
        if pin := self.pins.get(reference):
            now = _digests(verified)
            if differing := [
                name for name in now | pin.digests if now.get(name) != pin.digests.get(name)
            ]:
                cause = (
                    f"its {' and '.join(differing)} is not what {LOCK_NAME} has for this version"
                )
                raise Untrusted(reference, cause)
        earlier = (
            [pin] if pin else [p for r, p in self.pins.items() if reference.at(None).includes(r)]
        )
        if not earlier or policy.accept_new_signer:
            return
        advice = "If the author confirms this, install it with --accept-new-signer."
        signer = verified.signer and PinnedSigner.of(verified.signer)
        known = [each.signer for each in earlier if each.signer]
        if known and signer not in known:
            cause = f"it has a new signer, {signer or 'no one'}, where {LOCK_NAME} has {known[0]}"
            raise Untrusted(reference, cause, advice)
        if any(each.manifest_signed for each in earlier) and not verified.manifest_is_signed:
            cause = f"it has no manifest signature, where {LOCK_NAME} has one"
            raise Untrusted(reference, cause, advice)

    def pin(self, verified: Verified, installed: dict[str, str], *, browser_access: bool) -> None:
        fields = {
            "kind": verified.manifest.kind,
            "registry": verified.registry,
            "digests": _digests(verified),
            "signer": verified.signer and PinnedSigner.of(verified.signer),
            "manifestSigned": verified.manifest_is_signed,
            "browserAccess": browser_access,
            "installed": installed,
        }
        given = {key: value for key, value in fields.items() if value is not None}
        self.pins[verified.reference] = validate(Pin, given)

    def unpin(self, kind: str, wanted: Reference) -> list[Reference]:
        gone = [r for r, pin in self.pins.items() if pin.kind == kind and wanted.includes(r)]
        self.pins = {r: pin for r, pin in self.pins.items() if r not in gone}
        return gone

    def stage(self, changes: Changes) -> None:
        if not self.has_changed:
            return
        artifacts = {
            str(reference): self.pins[reference].model_dump(by_alias=True, exclude_defaults=True)
            for reference in sorted(self.pins, key=str)
        }
        text = rewrite(self._file.text, {"lockfileVersion": FORMAT_VERSION, "artifacts": artifacts})
        changes.write(self.path, self._file.encode(text))

    def _read(self) -> dict[Reference, Pin]:
        document = self._file.json_object()
        version = document.get("lockfileVersion")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise Failure(f"{self.path} has format {version}, from a newer ggui. Upgrade this one.")
        try:
            artifacts = validate(_Document, document).artifacts
        except Invalid as error:
            raise Failure(f"{self.path} is invalid: {error}") from None
        return {Reference.parse(key): pin for key, pin in artifacts.items()}


def _digests(verified: Verified) -> dict[str, str]:
    files = {name: subresource_integrity(content) for name, content in verified.files.items()}
    return {filenames.MANIFEST: manifest_digest(verified.read.manifest)} | files
