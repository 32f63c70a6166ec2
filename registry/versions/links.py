"""The public addresses of a version and its files."""

from django.conf import settings

from conformance import filenames
from conformance.kinds import KINDS
from registry.models import Version
from registry.models.blob import sri_of


def file_url(version: Version, name: str) -> str:
    # The same paths as on ggui's own server, so that ggui.json files outlive a move.
    folder = f"{version.visibility}/{version.artifact}/{version.number}"
    return f"{settings.GGUI_PUBLIC_URL}/bundles/{folder}/{name}"


def types_of(version: Version) -> tuple[str, str] | tuple[()]:
    """The URL and SRI of a gadget's types, if it has any."""
    digest = version.digests.get(filenames.TYPES)
    return (file_url(version, filenames.TYPES), sri_of(digest)) if digest else ()


def signature_name(version: Version) -> str:
    return filenames.signature_of(KINDS[version.artifact.kind].signed_file)


def install_command(version: Version) -> str:
    kind = KINDS[version.artifact.kind]
    verb = "marketplace add MARKETPLACE" if kind.is_folder else f"{kind.name} install"
    return f"ggui {verb} {version} --registry={settings.GGUI_PUBLIC_URL}"
