"""The public addresses of a version and its files."""

from django.conf import settings

from conformance import filenames
from conformance.kinds import KINDS
from registry.models import Version


def file_url(version: Version, name: str) -> str:
    # The same paths as on ggui's own server, so that ggui.json files outlive a move.
    folder = f"{version.visibility}/{version.artifact}/{version.number}"
    return f"{settings.GGUI_PUBLIC_URL}/bundles/{folder}/{name}"


def signature_name(version: Version) -> str:
    return filenames.signature_of(KINDS[version.artifact.kind].signed_file)


def install_command(version: Version) -> str:
    kind = KINDS[version.artifact.kind]
    verb = "marketplace add MARKETPLACE" if kind.is_folder else f"{kind.name} install"
    return f"ggui {verb} {version} --registry={settings.GGUI_PUBLIC_URL}"
