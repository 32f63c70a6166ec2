"""Brings one entry of an import into the registry, under a version that fits."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from semver import Version

from cli.account.keys import AuthorKey
from cli.account.signing import Keyless
from cli.authoring import publishing
from cli.errors import Failure
from cli.marketplaces.defaults import defaults_name
from cli.marketplaces.given_names import under_its_given_name
from cli.marketplaces.packaging import Package
from cli.marketplaces.provenance import Provenance
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRead, VersionRow, shaped
from cli.remote.client import Client
from conformance.canonical import content_digest
from conformance.manifests.assembling import as_semver
from conformance.marketplaces.clutter import clutter_in
from conformance.marketplaces.private_files import allowed_under


class Outcome(NamedTuple):
    name: str
    status: str  # published, would publish, unchanged, yanked, quarantined or failed
    artifact_id: str = ""
    version: str = ""
    detail: str = ""
    kind: str = ""
    has_stable: bool = False  # then an entry that follows the latest serves no prerelease

    def noting(self, note: str) -> "Outcome":
        parts = [part for part in (self.detail, note) if part]
        return self._replace(detail="; ".join(parts))


class _Choice(NamedTuple):
    version: str
    is_published: bool  # whether the registry already has this content under that version


@dataclass(frozen=True)
class Syncer:
    client: Client
    signer: AuthorKey | Keyless | None  # None for a dry run
    scope: str
    visibility: str
    bump: bool
    provenance: Provenance | None  # None to take over what others have published
    ranged: Collection[str] = ()  # the entries that others depend on by a range
    allowed_secrets: frozenset[str] = frozenset()  # each starts with an entry's name or folder
    served: Collection[str] = ()  # the marketplace's stable versions, as @scope/name@version
    _unmended: set[str] = field(default_factory=set, init=False)

    def sync(self, package: Package) -> Outcome:
        package = under_its_given_name(package, self.client, self.scope)
        outcome = self._sync(package)
        if f"{outcome.artifact_id}@{outcome.version}" in self._unmended:
            return outcome.noting("it was published before a mend, which its next version gets")
        return outcome

    def _sync(self, package: Package) -> Outcome:
        reference = Reference(self.scope, package.slug)
        name = package.entry["name"]
        package = self._with_allowed_secrets(package)
        declared = reference.at(str(_declared_version(package)))
        # Most entries are served and unchanged, and this saves listing their versions.
        if str(declared) in self.served and self._is_same(package, declared):
            return Outcome(
                name,
                "unchanged",
                reference.artifact_id,
                str(declared.version),
                kind=package.kind,
                has_stable=True,
            )
        published = lookup.versions_if_any(self.client, reference, package.kind)
        rows = {row.version: row for row in published}
        version, is_published = self._choose_version(package, reference, rows)
        if not is_published:
            status = "published" if self.signer else "would publish"
            warnings = self._publish_or_check(package, version)
        elif rows[version].yanked:
            status = rows[version].withdrawn_as
            warnings = [rows[version].yank_reason]
        else:
            status = "unchanged"
            warnings = []
        usable = [
            row.version
            for row in rows.values()
            if not row.yanked and row.visibility in ("public", self.visibility)
        ]
        return Outcome(
            name,
            status,
            reference.artifact_id,
            version,
            "; ".join(warnings),
            package.kind,
            has_stable=any(not is_prerelease(number) for number in (version, *usable)),
        )

    def _with_allowed_secrets(self, package: Package) -> Package:
        """A path in --allow-secret starts with the entry's name or with its folder."""
        name = package.entry["name"]
        prefixes = [name]
        folder = (package.origin or {}).get("path", ".")
        if folder != ".":
            prefixes.append(folder)
        allowed = allowed_under(self.allowed_secrets, *prefixes)
        return replace(package, allowed_secrets=allowed, secrets_under=f"{name}/")

    def _publish_or_check(self, package: Package, version: str) -> list[str]:
        """Returns the warnings."""
        draft = package.draft(self.scope, version, self.visibility)
        if self.signer:
            warnings = publishing.send(draft, self.client, self.signer, quietly=True)
        else:
            warnings = publishing.check_here(draft)
        if package.version and as_semver(package.version) != package.version:
            warnings.append(f"its own version is {package.version}")
        return warnings

    def _choose_version(
        self, package: Package, reference: Reference, rows: dict[str, VersionRow]
    ) -> _Choice:
        declared = _declared_version(package)
        if declared is None:
            return self._timestamped_version(package, reference, rows, None)
        if str(declared) not in rows:
            self._require_publishable(package, reference, list(rows.values()))
            return _Choice(str(declared), is_published=False)
        if self._is_same(package, reference.at(str(declared))):
            return _Choice(str(declared), is_published=True)
        if self.bump and not declared.prerelease and package.entry["name"] in self.ranged:
            return self._next_patch(package, reference, rows, declared)
        return self._timestamped_version(package, reference, rows, declared)

    def _timestamped_version(
        self,
        package: Package,
        reference: Reference,
        rows: dict[str, VersionRow],
        declared: Version | None,
    ) -> _Choice:
        """A prerelease such as 1.2.4-20260105120000, if the declared version is absent or taken."""
        base = declared.finalize_version().bump_patch() if declared else Version(0)
        last = _last_timestamp(base, rows)
        if last and self._is_same(package, reference.at(f"{base}-{last}")):
            return _Choice(f"{base}-{last}", is_published=True)
        self._require_publishable(package, reference, list(rows.values()))
        if declared and not self.bump:
            cause = f"it has changed, but is still {declared}"
            visibility = rows[str(declared)].visibility
            if visibility != self.visibility:
                cause = f"{declared} is already {visibility}, and cannot become {self.visibility}"
            raise Failure(f"{cause}; raise its version, or use --bump")
        commit_timestamp = int(f"{package.time:%Y%m%d%H%M%S}")
        # It must be later than the last one even so, as files can change with no new commit.
        timestamp = max(commit_timestamp, last + 1)
        return _Choice(f"{base}-{timestamp}", is_published=False)

    def _next_patch(
        self, package: Package, reference: Reference, rows: dict[str, VersionRow], declared: Version
    ) -> _Choice:
        """A prerelease meets no ordinary range, so this entry takes a whole patch number."""
        stable = [version for version in map(Version.parse, rows) if not version.prerelease]
        series = (declared.major, declared.minor)
        last = max(version for version in stable if (version.major, version.minor) == series)
        if last != declared and self._is_same(package, reference.at(str(last))):
            return _Choice(str(last), is_published=True)
        self._require_publishable(package, reference, list(rows.values()))
        return _Choice(str(last.bump_patch()), is_published=False)

    def _require_publishable(
        self, package: Package, reference: Reference, rows: list[VersionRow]
    ) -> None:
        if self.provenance:
            self.provenance.require_same_source(reference, rows, package.origin or {})
        if self.visibility == "private":
            return
        advice = "import with --private under another --name, or"
        if package.is_marked_private:
            raise Failure(
                f"its {defaults_name(package.kind)} says private, and this marketplace is public; "
                f"{advice} change that file"
            )
        if private := lookup.last_private(rows):
            raise Failure(
                f"its last version, {private}, is private, and this marketplace is public; "
                f"{advice} first run `ggui {package.kind} publish --visibility public`"
            )

    def _is_same(self, package: Package, reference: Reference) -> bool:
        published = shaped(VersionRead, lookup.fetch(self.client, reference).body)
        manifest = package.manifest_json(self.scope, str(reference.version), self.visibility)
        published_digest = published.content_digest or content_digest(published.manifest)
        if published_digest == content_digest(manifest):
            return True
        # A new mend does not make it another version.
        if "files" in published.manifest:
            files = [file for file in published.manifest["files"] if not clutter_in(file["path"])]
            published_digest = content_digest(published.manifest | {"files": files})
        earlier = package.earlier_manifest_json(self.scope, str(reference.version), self.visibility)
        if published_digest != content_digest(earlier):
            return False
        self._unmended.add(str(reference))
        return True


def is_prerelease(version: str) -> bool:
    return Version.parse(version).prerelease is not None


def _last_timestamp(base: Version, versions: Collection[str]) -> int:
    """The highest timestamp among the prereleases of `base`, or 0 if there is none."""
    pattern = re.compile(rf"{re.escape(str(base))}-(\d{{14}})")
    matches = [pattern.fullmatch(version) for version in versions]
    return max((int(match[1]) for match in matches if match), default=0)


def _declared_version(package: Package) -> Version | None:
    version = as_semver(package.version) if package.version else None
    return Version.parse(version) if version else None
