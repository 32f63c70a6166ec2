"""ggui.lock: what each installed version was, and who signed it, when it was first trusted."""

from dataclasses import replace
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
FORMAT_VERSION = 2  # adds a signer's `workflow`, and is written only by a lock that has one


class PinnedSigner(Shape):
    algorithm: str
    identity: str
    issuer: str | None = None
    public_key: str | None = None
    workflow: str | None = None

    @classmethod
    def of(cls, signer: Signer) -> "PinnedSigner":
        fields = {"algorithm": signer.algorithm, "identity": signer.identity}
        if signer.algorithm == ED25519:
            fields["publicKey"] = signer.public_key
        else:
            # A certificate is new for each signature, so only its identity and issuer are pinned.
            fields["issuer"] = signer.issuer
        if signer.workflow:
            fields["workflow"] = signer.workflow
        return validate(cls, fields)

    @property
    def signer(self) -> Signer:
        return Signer(
            algorithm=self.algorithm,
            public_key=self.public_key or "",
            identity=self.identity,
            issuer=self.issuer or "",
            workflow=self.workflow or "",
        )

    def __str__(self) -> str:
        return str(self.signer)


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
        pin = self.pins.get(reference)
        if pin:
            _require_same_content(verified, pin)
            earlier = [pin]
        else:
            artifact = reference.at(None)
            earlier = [self.pins[pinned] for pinned in self.pins if artifact.includes(pinned)]
        if earlier and not policy.accept_new_signer:
            _require_same_signing(verified, earlier, is_pinned=pin is not None)

    def pin(self, verified: Verified, installed: dict[str, str], *, browser_access: bool) -> None:
        fields = {
            "kind": verified.manifest.kind,
            "registry": verified.registry,
            "digests": _digests(verified),
            "manifestSigned": verified.manifest_is_signed,
            "browserAccess": browser_access,
            "installed": installed,
        }
        if verified.signer:
            signer = self._with_pinned_workflow(verified.signer, verified.reference)
            fields["signer"] = PinnedSigner.of(signer)
        self.pins[verified.reference] = validate(Pin, fields)

    def _with_pinned_workflow(self, signer: Signer, reference: Reference) -> Signer:
        """A registry cannot turn trust in one key into trust in a workflow by saying so later."""
        is_key = signer.algorithm == ED25519
        for pinned, pin in self._as_read.items():
            is_same_artifact = pinned.artifact_id == reference.artifact_id
            applies = pinned == reference or (is_key and is_same_artifact)
            if applies and pin.signer and signer.is_same_as(pin.signer.signer):
                signer = replace(signer, workflow=pin.signer.workflow or "")
        return signer

    def unpin(self, kind: str, wanted: Reference) -> list[Reference]:
        removed = []
        kept = {}
        for reference, pin in self.pins.items():
            if pin.kind == kind and wanted.includes(reference):
                removed.append(reference)
            else:
                kept[reference] = pin
        self.pins = kept
        return removed

    def stage(self, changes: Changes) -> None:
        if not self.has_changed:
            return
        artifacts = {
            str(reference): self.pins[reference].model_dump(by_alias=True, exclude_defaults=True)
            for reference in sorted(self.pins, key=str)
        }
        has_workflow = any(pin.signer and pin.signer.workflow for pin in self.pins.values())
        number = FORMAT_VERSION if has_workflow else 1
        text = rewrite(self._file.text, {"lockfileVersion": number, "artifacts": artifacts})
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


def _require_same_content(verified: Verified, pin: Pin) -> None:
    digests = _digests(verified)
    names = digests | pin.digests
    differing = [name for name in names if digests.get(name) != pin.digests.get(name)]
    if differing:
        cause = f"its {' and '.join(differing)} is not what {LOCK_NAME} has for this version"
        raise Untrusted(verified.reference, cause)


def _require_same_signing(verified: Verified, earlier: list[Pin], *, is_pinned: bool) -> None:
    advice = "If the author confirms this, install it with --accept-new-signer."
    signer = verified.signer
    known = [pin.signer.signer for pin in earlier if pin.signer]
    if known and not any(_may_succeed(signer, previous, is_pinned=is_pinned) for previous in known):
        cause = f"it has a new signer, {signer or 'no one'}, where {LOCK_NAME} has {known[0]}"
        raise Untrusted(verified.reference, cause, advice)
    if any(pin.manifest_signed for pin in earlier) and not verified.manifest_is_signed:
        cause = f"it has no manifest signature, where {LOCK_NAME} has one"
        raise Untrusted(verified.reference, cause, advice)


def _may_succeed(signer: Signer | None, previous: Signer, *, is_pinned: bool) -> bool:
    if signer is None or not signer.follows(previous):
        return False
    # A version that is pinned was signed once, and so has no next signer.
    return not is_pinned or signer.is_same_as(previous)


def _digests(verified: Verified) -> dict[str, str]:
    files = {name: subresource_integrity(content) for name, content in verified.files.items()}
    return {filenames.MANIFEST: manifest_digest(verified.read.manifest)} | files
