from collections.abc import Collection

from conformance.marketplaces.archive import Folder
from conformance.secrets.finding import is_private_file


def without_private_files(folder: Folder, allowed: Collection[str]) -> tuple[Folder, list[str]]:
    """The rest of the folder, and a note on each file that is left out."""
    private = [path for path in folder if is_private_file(path) and path not in allowed]
    notes = [f"{path} is left out, as such a file holds secrets" for path in private]
    return {path: file for path, file in folder.items() if path not in private}, notes


def allowed_under(allowed: Collection[str], *folders: str) -> frozenset[str]:
    """The allowed paths in one plugin, relative to it. No override applies to two plugins."""
    relative_paths = set()
    for folder in folders:
        prefix = "" if folder == "." else f"{folder}/"
        for path in allowed:
            if path.startswith(prefix):
                relative_paths.add(path.removeprefix(prefix))
    return frozenset(relative_paths)
