from django.db.models import QuerySet

from accounts.database.inserts import insert, insert_all
from accounts.database.prepared import prepared
from conformance.jsontext import JsonObject, dump_json
from conformance.kinds import parse_manifest
from conformance.manifests.common import Manifest
from conformance.manifests.folder import FolderManifest
from conformance.names import latest
from registry.backends.stemming import export_text_of, stems_text, vocabulary
from registry.models import (
    Artifact,
    Audience,
    SearchEntry,
    SearchTerm,
    SkillText,
    Version,
    Visibility,
)
from registry.search.terms import binding_term, fold, storable, term
from registry.versions.finding import IS_WITHDRAWN


def reindex(artifact: Artifact, *at_hand: Version) -> None:
    """Bring an artifact's entries up to date. Call inside `exclusive_write`."""
    wanted = _audiences(artifact)
    for entry in _entries_of(artifact.pk):
        audience = wanted.pop(entry.version_id, None)
        if audience is None:
            entry.delete()
        elif audience != entry.audience:
            entry.audience = audience
            entry.save(update_fields=["audience"])
    loaded = {version.pk: version for version in at_hand}
    for version_id, audience in wanted.items():
        _add_entry(loaded.get(version_id) or artifact.versions.get(pk=version_id), audience)


@prepared
def _entries_of(artifact_id: int) -> QuerySet[SearchEntry]:
    return SearchEntry.objects.filter(artifact=artifact_id)


@prepared
def _installable(artifact_id: int) -> QuerySet[Version, tuple[str, int, str]]:
    versions = Version.objects.filter(~IS_WITHDRAWN, artifact=artifact_id)
    return versions.values_list("number", "pk", "visibility")


def _audiences(artifact: Artifact) -> dict[int, Audience]:
    """Which versions are someone's latest, by id."""
    rows = _installable(artifact.pk)
    ids = {number: pk for number, pk, _ in rows}
    for_members = latest(ids)
    for_outsiders = latest(
        number for number, _, visibility in rows if visibility == Visibility.PUBLIC
    )
    if for_members is None:
        return {}
    if for_members == for_outsiders:
        return {ids[for_members]: Audience.EVERYONE}
    if for_outsiders is None:
        return {ids[for_members]: Audience.MEMBERS}
    return {ids[for_outsiders]: Audience.OUTSIDERS, ids[for_members]: Audience.MEMBERS}


def _other_names(manifest: Manifest) -> list[str]:
    """A folder's name in the registry may have lost some of the characters of its own."""
    if not isinstance(manifest, FolderManifest):
        return []
    names = [manifest.entry.get(key) for key in ("name", "displayName")]
    return [
        storable(name[:200]) for name in names if isinstance(name, str) and name != manifest.name
    ]


def _add_entry(version: Version, audience: Audience) -> None:
    manifest = parse_manifest(version.manifest)
    words = [manifest.artifact_id, manifest.description or "", *manifest.tags]
    text = fold("\n".join(words + _other_names(manifest)))
    skill_text = _skill_text_of(version) or export_text_of(manifest.export_names)
    entry = insert(
        SearchEntry(
            artifact_id=version.artifact_id,
            scope_id=version.artifact.scope_id,
            version=version,
            audience=audience,
            kind=manifest.kind,
            full_name=manifest.artifact_id,
            published_at=version.published_at,
            summary_text=dump_json(_summary(manifest)),
            name=manifest.name,
            text=text,
            stems=stems_text(manifest.name, text, skill_text),
            author=fold(manifest.author.name) if manifest.author else "",
        )
    )
    terms = _terms(manifest) | {term("publisher", fold(version.publisher))}
    terms |= {term("word", word) for word in vocabulary(manifest.name, text, skill_text)}
    insert_all([SearchTerm(entry_id=entry.pk, term=each) for each in terms])


def _skill_text_of(version: Version) -> str:
    if version.artifact.kind != "plugin":
        return ""
    stored = SkillText.objects.filter(pk=version.pk).first()
    return stored.text if stored else ""


def _summary(manifest: Manifest) -> JsonObject:
    summary: JsonObject = {"latestVersion": manifest.version}
    if manifest.description:
        summary["description"] = manifest.description
    if "tags" in manifest.model_fields_set:
        summary["tags"] = manifest.tags
    if bindings := manifest.bindings:
        summary["mcpTools"] = [each.model_dump(exclude_none=True) for each in bindings.tools]
        summary["mcpToolsSource"] = bindings.source
    return summary


def _terms(manifest: Manifest) -> set[str]:
    terms = {term("tag", tag) for tag in manifest.tags}
    terms |= {term("export", name) for name in manifest.export_names}
    if not manifest.bindings:
        return terms
    for binding in manifest.bindings.tools:
        terms |= {binding_term(None, binding.tool), binding_term(binding.server, binding.tool)}
        if binding.server:
            terms.add(binding_term(binding.server, None))
    return terms
