"""Size limits, the same on every registry so that an artifact can move between them."""

MIB = 2**20

BUNDLE_BYTES = 5 * MIB
STYLE_BYTES = 5 * MIB
SOURCE_BYTES = 5 * MIB
TYPES_BYTES = MIB
README_BYTES = 256 * 1024
SIGNATURE_BYTES = 256 * 1024
MANIFEST_BYTES = MIB  # apart from a source or a list of files
FOLDER_BYTES = 128 * MIB
FOLDER_FILES = 20_000
FOLDER_DEPTH = 64  # the parts of a path
ARCHIVE_BYTES = 132 * MIB  # a folder that does not compress
PUBLISH_BODY_BYTES = 76 * MIB  # a larger archive is uploaded by itself
VERSION_LENGTH = 255
JSON_DEPTH = 100
JSON_VALUES = 200_000


def spell_size(size: int) -> str:
    if size >= MIB:
        return f"{size / MIB:.3g} MiB"
    if size >= 1024:
        return f"{size / 1024:.4g} KiB"
    return f"{size} bytes"
