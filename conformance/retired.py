"""What a release offered and nothing here uses. conformance/system/renamed.py has the old paths."""

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.normalising import Mended


def normalise(
    entry: JsonObject, folder: Folder, version: str
) -> tuple[JsonObject, dict[str, File]]:
    """The entry and the files to publish. Raises UnreadableFile."""
    mended = Mended(entry, folder, version)
    return mended.entry, mended.files
