"""Places in an author's files and packages, for messages."""

from pathlib import Path
from typing import NamedTuple

from conformance.textfile import read_text


class Place(NamedTuple):
    file: str  # from the gadget's folder
    line: int

    @classmethod
    def of_text(cls, folder: Path, file: str, text: str) -> "Place":
        """The first line of a file that holds this text."""
        content = (folder / file).read_text(encoding="utf-8", errors="replace")
        return cls(file, content.count("\n", 0, max(content.find(text), 0)) + 1)

    @property
    def is_ours(self) -> bool:
        return "javascript/dist/shims/" in self.file

    @property
    def is_the_authors(self) -> bool:
        return not self.is_ours and "node_modules/" not in self.file

    def source_line(self, folder: Path) -> str:
        path = folder / self.file
        lines = read_text(path).split("\n") if self.is_the_authors and path.is_file() else []
        return "".join(lines[self.line - 1 : self.line]).strip()[:200]

    def __str__(self) -> str:
        return f"{self.file.rpartition('node_modules/')[2]}:{self.line}"


def package_of(path: str) -> str:
    """The package that a specifier, or a path under node_modules, names."""
    parts = path.rpartition("node_modules/")[2].split("/")
    return "/".join(parts[: 2 if parts[0].startswith("@") else 1])


def installed_package(folder: Path, name: str) -> Path | None:
    """Where Node would find it. With pnpm that is behind a link, beside its own dependencies."""
    for ancestor in (folder, *folder.parents):
        if (ancestor / "node_modules" / name).is_dir():
            return (ancestor / "node_modules" / name).resolve()
    return None
