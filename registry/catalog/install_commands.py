"""The commands that install one entry of a marketplace, on a machine that has nothing yet."""

from collections.abc import Iterable

from accounts.permissions import is_closed
from conformance.marketplaces.client_settings import babysitter_commands, commands_by_client
from conformance.marketplaces.layout import folder_of
from conformance.marketplaces.powers.inspection import FORMAT, Inspection, Part
from registry.marketplaces.finding import git_url
from registry.models import Artifact, Marketplace, StoredInspection

Commands = list[tuple[str, list[str]]]  # by client


def skills_in(version_ids: Iterable[int | None]) -> dict[int | None, list[Part]]:
    """By version."""
    stored = StoredInspection.objects.filter(pk__in=version_ids, format=FORMAT).exclude(text="")
    skills: dict[int | None, list[Part]] = {}
    for version_id, text in stored.values_list("pk", "text").iterator(10):
        parts = Inspection.from_text(text).parts
        skills[version_id] = [part for part in parts if part.key == "skills"]
    return skills


def install_commands(
    marketplace: Marketplace, artifact: Artifact, native_name: str, skills: list[Part]
) -> Commands:
    name, url = marketplace.name, git_url(marketplace)
    if artifact.kind == "babysitter":
        return list(babysitter_commands(name, url, native_name).items())
    is_guarded = marketplace.is_private or is_closed()
    folder = folder_of(str(artifact))
    commands = commands_by_client(name, url, native_name, folder, skills, needs_a_token=is_guarded)
    return list(commands.items())
