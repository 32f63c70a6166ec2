"""Which file names a folder may hold, so that git can check it out safely anywhere."""

import re
import unicodedata
from collections.abc import Collection, Iterable

LONGEST_PATH = 1000
LONGEST_PART = 255
_LONGEST_ON_WINDOWS = 260
# Every spelling that Windows or macOS takes for git's own folder.
_GIT_FOLDER = re.compile(r"(\.git|git~1)[. ]*(:.*)?", re.IGNORECASE)
_IGNORED_BY_MACOS = re.compile("[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]")
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"|?*]|[. ](/|$)|(^|/)(con|prn|aux|nul|com[1-9]|lpt[1-9])(\.|/|$)', re.IGNORECASE
)


def path_fault(path: str) -> str | None:
    parts = path.split("/")
    if re.search("[\x00-\x1f\x7f\\\\\ud800-\udfff]", path):
        return "has a control character, a backslash or bytes that are not UTF-8"
    if is_absolute(path) or {"", ".", ".."} & set(parts):
        return "must be a relative path that stays inside the folder"
    as_on_macos = _IGNORED_BY_MACOS.sub("", path)
    if any(map(_GIT_FOLDER.fullmatch, as_on_macos.split("/"))):
        return "has a .git part"
    has_long_part = any(len(part.encode()) > LONGEST_PART for part in parts)
    if has_long_part or len(path.encode()) > LONGEST_PATH:
        return "is too long"
    return None


def folder_faults(paths: Collection[str]) -> list[str]:
    faults = []
    for path in paths:
        if fault := path_fault(path):
            faults.append(f"{path[:200]!r} {fault}")
    faults = faults[:10]
    if clash := find_clash(paths):
        first, second = clash
        faults.append(f"{first!r} and {second!r} clash on some disks")
    return faults


def is_absolute(path: str) -> bool:
    return re.match(r"[/\\]|~/|[A-Za-z]:[/\\]", path) is not None


# Each case-folded name maps to its first spelling, the first path that had it, and its children,
# which are None for a file. Plain tuples are faster, and this runs whenever a manifest is parsed.
_Tree = dict[str, tuple[str, str, "_Tree | None"]]


def find_clash(paths: Iterable[str]) -> tuple[str, str] | None:
    """Two paths that are the same on a disk that ignores case, or a file that is also a folder."""
    root: _Tree = {}
    for path in paths:
        siblings = root
        parts = path.split("/")
        for depth, name in enumerate(parts, 1):
            is_file = depth == len(parts)
            folded = unicodedata.normalize("NFC", name).casefold()
            if known := siblings.get(folded):
                first_spelling, first_path, children = known
                if is_file or children is None or first_spelling != name:
                    return first_path, path
            else:
                children = None if is_file else {}
                siblings[folded] = (name, path, children)
            if children is not None:
                siblings = children
    return None


def portability_warnings(name: str, version: str, paths: Iterable[str]) -> list[str]:
    """The names of the user and the marketplace are not known, so usual lengths are assumed."""
    installed = len(f"C:/Users/{'u' * 12}/.claude/plugins/cache/{'m' * 16}/{name}/{version}/")
    warnings = []
    for path in paths:
        if fails_on_windows(path):
            warnings.append(f"Windows cannot check out {path}, nor so a marketplace that holds it")
        elif installed + len(path) > _LONGEST_ON_WINDOWS:
            warnings.append(
                f"{path} passes Windows's {_LONGEST_ON_WINDOWS} characters once it is installed"
            )
    return warnings[:10]


def fails_on_windows(path: str) -> bool:
    return _NOT_ON_WINDOWS.search(path) is not None
