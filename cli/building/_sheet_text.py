"""What the text of a style sheet names: Tailwind's directives, other sheets, and exports."""

import re
from pathlib import Path

import tinycss2

from cli.building.esbuild import AS_STYLES, Builder
from conformance.textfile import read_text

_STRING = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"""
_COMMENT_OR_STRING = re.compile(rf"/\*.*?\*/|({_STRING})", re.DOTALL)
_TAILWINDS = re.compile(
    r"@(tailwind|apply|theme|utility|variant|custom-variant|plugin|config|source|reference)\b"
    r"|@screen\b|(?<![\w-])screen\((?=\s*[\w-]*\s*\))|--spacing\(|--alpha\(|\btheme\("
)
_IMPORT = re.compile(r"""@import\s*(?:url\(\s*)?["']?([^"'();\n]{1,200})""")
_COMPOSES = re.compile(r"""\bcomposes\s*:[^;{}"']*\bfrom\s*["']([^"'\n]+)""")
_EXPORT = re.compile(
    rf"""/\*.*?\*/|{_STRING}|:export\s*\{{((?:{_STRING}|[^{{}}"'])*)\}}""", re.DOTALL
)


def text_of(path: Path) -> str:
    """An author cannot mend a package's files, and old ones have Latin-1 in their comments."""
    if "node_modules" in path.parts:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    return read_text(path)


def without_comments(css: str) -> str:
    return _COMMENT_OR_STRING.sub(r"\1", css)


def tailwind_directive(css: str) -> str | None:
    found = _TAILWINDS.search(_COMMENT_OR_STRING.sub("", css))
    return found[0] if found else None


def imports_in(css: str) -> list[str]:
    return [each.strip() for each in _IMPORT.findall(without_comments(css))]


def composed_in(css: str) -> list[str]:
    """The files from which a CSS module takes classes."""
    return _COMPOSES.findall(without_comments(css))


def split_exports(css: str) -> tuple[str, dict[str, str]]:
    """A CSS module without its :export blocks, which esbuild does not know, and their values."""
    values = {}

    def take(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        for item in tinycss2.parse_blocks_contents(found[1]):
            if item.type == "declaration":
                values[item.name] = tinycss2.serialize(item.value).strip()
        return "\n" * found[0].count("\n")

    return _EXPORT.sub(take, css), values


def is_of_tailwind(specifier: str) -> bool:
    return specifier.partition("/")[0] == "tailwindcss"


def find_sheet(specifier: str, folder: Path) -> Path | None:
    """Where esbuild finds it. In CSS, a bare name is first a file beside the importer."""
    if ":" in specifier or specifier.startswith("/"):
        return None
    for path in (folder / specifier, folder / f"{specifier}.css"):
        if path.is_file():
            return path.resolve()
    found = Builder(folder).resolve(specifier, [*AS_STYLES, "--resolve-extensions=.css"])
    return found.resolve() if found else None
