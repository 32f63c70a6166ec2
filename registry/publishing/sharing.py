"""Publishing in a browser. The registry packs and signs, and the rest is a usual publish."""

from typing import NamedTuple

from accounts.models import Scope
from accounts.permissions import Caller, require_browser_publishing, require_publisher
from conformance import filenames
from conformance.canonical import canonical_json
from conformance.errors import Code, Refusal
from conformance.manifests.assembling import Assembled, as_semver, assemble
from conformance.marketplaces.archive import spooled_pack
from conformance.marketplaces.naming import artifact_name_for
from conformance.names import precedence, without_build
from conformance.system.spool import opened
from conformance.textfile import UnreadableFile
from registry.models import Submission, Version
from registry.models.blob import write_blob_from
from registry.publishing import registry_key
from registry.publishing.intake import submit
from registry.publishing.shared_files import Contribution
from registry.publishing.upload import Upload
from registry.publishing.versions import require_free_version
from registry.versions.finding import LONG_FIELDS


class Prepared(NamedTuple):
    upload: Upload  # not yet signed or packed
    assembled: Assembled
    notes: list[str]
    last: Version | None  # the one that was published last under that name


def require_may_share(caller: Caller, scope_name: str) -> Scope:
    scope = require_publisher(caller, scope_name)
    if scope is None:
        raise Refusal(Code.SCOPE_FORBIDDEN, f"there is no scope {scope_name}; make it first")
    require_browser_publishing(scope)
    return scope


def prepare(
    scope: Scope, contribution: Contribution, visibility: str, edited: Version | None = None
) -> Prepared:
    name = artifact_name_for(contribution.entry["name"])
    versions = Version.objects.filter(artifact__scope=scope, artifact__name=name)
    number = _next_number(contribution, edited, list(versions.values_list("number", flat=True)))
    identity = {
        "kind": "plugin",
        "scope": scope.name,
        "name": name,
        "version": number,
        "visibility": visibility,
    }
    try:
        assembled = assemble(identity, contribution.entry, contribution.folder)
    except UnreadableFile as error:
        raise Refusal(Code.INVALID_REQUEST, str(error)) from None
    upload = Upload(assembled.manifest)
    upload.check_parts()
    require_free_version(scope, upload.manifest)
    last = versions.select_related("artifact__scope").defer(*LONG_FIELDS).order_by("pk").last()
    return Prepared(upload, assembled, contribution.notes + assembled.notes, last)


def _next_number(contribution: Contribution, edited: Version | None, taken: list[str]) -> str:
    """Its own, if that is a step forward. A prerelease never becomes stable by itself."""
    own = as_semver(contribution.own_version) if contribution.own_version else None
    if not taken:
        return own or "1.0.0"
    highest = precedence(without_build(max(taken, key=precedence)))
    highest_stable = precedence(
        without_build(max(filter(_is_stable, taken), key=precedence, default="0.0.0"))
    )
    if own and precedence(own) > (highest_stable if _is_stable(own) else highest):
        return own
    predecessors = filter(None, [own, edited.number if edited else None])
    follows_a_prerelease = not all(map(_is_stable, predecessors)) or not any(map(_is_stable, taken))
    if follows_a_prerelease and highest.prerelease:
        return str(highest.replace(prerelease=_next_prerelease(highest.prerelease)))
    return str(highest_stable.bump_patch())


def _is_stable(number: str) -> bool:
    return precedence(number).prerelease is None


def _next_prerelease(prerelease: str) -> str:
    *start, last = prerelease.split(".")
    if last.isdigit():
        return ".".join([*start, str(int(last) + 1)])
    return f"{prerelease}.1"


def sign_and_submit(caller: Caller, prepared: Prepared) -> Submission:
    upload = prepared.upload
    require_may_share(caller, upload.manifest.scope)
    upload.signature = registry_key.sign_for(caller.account, canonical_json(upload.manifest_json))
    archive = spooled_pack(prepared.assembled.folder)
    upload.stored[filenames.ARCHIVE] = write_blob_from(opened(archive))
    return submit(caller, upload)
