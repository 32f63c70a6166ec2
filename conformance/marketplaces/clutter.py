"""What editors, file managers and Python leave in a folder, and no author means to publish."""

_FILES = (".DS_Store", "Thumbs.db", "desktop.ini", "Icon\r")
_FOLDERS = ("__pycache__", ".venv", "__MACOSX", ".mypy_cache", ".pytest_cache", ".ruff_cache")


def clutter_in(path: str) -> str | None:
    """The file, or the folder around it, that is clutter."""
    parts = path.split("/")
    for index, part in enumerate(parts):
        if part in _FOLDERS or part in _FILES or part.startswith("._"):
            return "/".join(parts[: index + 1])
    return None
