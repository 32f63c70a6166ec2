"""Brings one entry of an import into the registry, under a version that fits."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from semver import Version

from cli.account.keys import AuthorKey
from cli.account.signing import Keyless
from cli.authoring import publishing
from cli.errors import Failure
from cli.marketplaces.defaults import defaults_name
from cli.marketplaces.packaging import Package, as_semver
from cli.marketplaces.provenance import Provenance
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRead, VersionRow, shaped
from cli.remote.client import Client
from conformance.canonical import content_digest
from conformance.marketplaces.private_files import allowed_under


class Outcome(NamedTuple):
    name: str
    status: str  # published, would publish, unchanged, yanked or failed
    artifact_id: str = ""
    version: str = ""
    detail: str = ""
    kind: str = ""
    has_stable: bool = False  # then an entry that follows the latest serves no prerelease

    def noting(self, note: str) -> "Outcome":
        return self._replace(detail="; ".join(filter(None, (self.detail, note))))


@dataclass(frozen=True)
class Syncer:
    client: Client
    signer: AuthorKey | Keyless | None  # None for a dry run
    scope: str
    visibility: str
    bump: bool
    provenance: Provenance | None  # None to take over what others have published
    ranged: Collection[str] = ()  # the entries that others depend on by a range
    allowed_secrets: frozenset[str] = frozenset()  # each after its entry's name or folder
    served: Collection[str] = ()  # the marketplace's stable versions, as @scope/name@version

    def sync(self, package: Package) -> Outcome:
        reference = Reference(self.scope, package.slug)
        name, folder = package.entry["name"], (package.origin or {}).get("path", ".")
        allowed = allowed_under(self.allowed_secrets, name, *[folder] * (folder != "."))
        package = replace(package, allowed_secrets=allowed, secrets_under=f"{name}/")
        own = reference.at(str(_declared_version(package)))
        if str(own) in self.served and self._is_same(package, own):  # spares most a request
            found = (reference.artifact_id, str(own.version))
            return Outcome(name, "unchanged", *found, kind=package.kind, has_stable=True)
        rows = {
            row.version: row for row in lookup.versions_if_any(self.client, reference, package.kind)
        }
        version, is_there = self._choose_version(package, reference, rows)
        status, warnings = "unchanged", []
        if not is_there:
            draft = package.draft(self.scope, version, self.visibility)
            if self.signer:
                warnings = publishing.send(draft, self.client, self.signer, quietly=True)
            else:
                warnings = publishing.check_here(draft)
            status = "published" if self.signer else "would publish"
            if package.version and as_semver(package.version) != package.version:
                warnings.append(f"its own version is {package.version}")
        elif rows[version].yanked:
            status, warnings = "yanked", [rows[version].yank_reason]
        usable = [
            number
            for number, row in rows.items()
            if not row.yanked and row.visibility in ("public", self.visibility)
        ]
        return Outcome(
            name,
            status,
            reference.artifact_id,
            version,
            "; ".join(warnings),
            package.kind,
            has_stable=not all(map(is_prerelease, (version, *usable))),
        )

    def _choose_version(
        self, package: Package, reference: Reference, rows: dict[str, VersionRow]
    ) -> tuple[str, bool]:
        """The version, and whether the registry already has this content under it."""
        declared = _declared_version(package)
        if str(declared) in rows and self._is_same(package, reference.at(str(declared))):
            return str(declared), True
        if declared and str(declared) not in rows:
            self._require_publishable(package, reference, list(rows.values()))
            return str(declared), False
        if (
            declared
            and self.bump
            and not declared.prerelease
            and package.entry["name"] in self.ranged
        ):
            return self._next_patch(package, reference, rows, declared)
        base = declared.finalize_version().bump_patch() if declared else Version(0)
        pattern = re.compile(rf"{re.escape(str(base))}-(\d{{14}})")
        last = max(
            (int(match[1]) for number in rows if (match := pattern.fullmatch(number))), default=0
        )
        if last and self._is_same(package, reference.at(f"{base}-{last}")):
            return f"{base}-{last}", True
        self._require_publishable(package, reference, list(rows.values()))
        if declared and not self.bump:
            cause = f"it has changed, but is still {declared}"
            if (visibility := rows[str(declared)].visibility) != self.visibility:
                cause = f"{declared} is already {visibility}, and cannot become {self.visibility}"
            raise Failure(f"{cause}; raise its version, or use --bump")
        # Past the last one in any case, as files can change with no new commit.
        return f"{base}-{max(int(f'{package.time:%Y%m%d%H%M%S}'), last + 1)}", False

    def _next_patch(
        self, package: Package, reference: Reference, rows: dict[str, VersionRow], declared: Version
    ) -> tuple[str, bool]:
        """A prerelease meets no ordinary range, so this entry takes a whole patch number."""
        versions = [each for each in map(Version.parse, rows) if not each.prerelease]
        last = max(each for each in versions if each.to_tuple()[:2] == declared.to_tuple()[:2])
        if last != declared and self._is_same(package, reference.at(str(last))):
            return str(last), True
        self._require_publishable(package, reference, list(rows.values()))
        return str(last.bump_patch()), False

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
        there = shaped(VersionRead, lookup.fetch(self.client, reference).body)
        here = package.manifest_json(self.scope, str(reference.version), self.visibility)
        return (there.content_digest or content_digest(there.manifest)) == content_digest(here)


def is_prerelease(version: str) -> bool:
    return Version.parse(version).prerelease is not None


def _declared_version(package: Package) -> Version | None:
    version = as_semver(package.version) if package.version else None
    return Version.parse(version) if version else None
