"""A marketplace's folder on one web host. It can be checked, or thrown away, at any moment.

Its record says which state of the database it was built from, and which files it then had. Only
the record and `packed-refs` make anything visible, so a failed build serves nothing new.
"""

import json
import secrets
import shutil
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from django.conf import settings

from conformance.system.git import GitError, plain_environment, run_git
from registry.backends.folder_storage import write_durably

ANSWERS = "answers"  # the folder in which git's answers are cached
TAGS = "tags.json"
# With these, git holds no large file in memory.
LITTLE_MEMORY = (
    *("-c", "core.bigFileThreshold=8m"),
    *("-c", "core.packedGitLimit=64m"),
    *("-c", "core.packedGitWindowSize=16m"),
    *("-c", "pack.windowMemory=64m"),
)
_RECORD = "record-1.json"  # a folder in another format has another name here, and is built again
_LEFT_BY_A_FAILURE = ("objects/pack/tmp_*", "objects/pack/.tmp-*", "objects/pack/*.keep")


@dataclass(frozen=True)
class Repository:
    folder: Path
    commit: str
    key: str = ""  # of the last revision that it has
    seen: int = -1  # the id of the last journal entry that it reflects
    parents: dict[str, str] = field(default_factory=dict)  # of each branch's last commit
    plugins_commit: str = ""
    first_key: str = ""  # a reset gives a history another first revision
    stamp: str = ""  # the marketplace's; empty if that changed while it was being read
    lost_archives: list[str] = field(default_factory=list)  # old ones, that its commits lack
    needs_repacking: bool = False
    files: dict[str, list[int]] = field(default_factory=dict)  # each one's size and time
    build_id: str = ""

    @property
    def state(self) -> tuple[str, str, int]:
        return self.commit, f"{self.key} {self.build_id}", self.seen

    def damaged_files(self) -> list[str]:
        """Those that are gone, or have been written to."""
        return [name for name, facts in self.files.items() if _facts(self.folder / name) != facts]


def all_folders() -> list[Path]:
    return sorted((settings.GGUI_DATA_DIR / "git").glob("*.git"))


def folder_for(marketplace_name: str) -> Path:
    folder: Path = settings.GGUI_DATA_DIR / "git" / f"{marketplace_name}.git"
    return folder


def read_record(folder: Path) -> Repository:
    """One with no commit, if the folder has no record that can be read."""
    try:
        return Repository(folder, **json.loads((folder / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return Repository(folder, "")


def write_record(repository: Repository) -> Repository:
    folder = repository.folder
    packs = [str(path.relative_to(folder)) for path in folder.glob("objects/pack/pack-*")]
    files = {
        name: _facts(folder / name) for name in ("HEAD", "config", "packed-refs", TAGS, *packs)
    }
    recorded = replace(repository, files=files, build_id=secrets.token_hex(8))
    fields = asdict(recorded)
    del fields["folder"]
    write_durably(folder / _RECORD, json.dumps(fields).encode())
    shutil.rmtree(folder / ANSWERS, ignore_errors=True)
    return recorded


def _facts(path: Path) -> list[int]:
    try:
        status = path.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns]


def write_refs(folder: Path, commits: dict[str, str]) -> None:
    """All at once, which git's own commands cannot do."""
    lines = [f"{commits[ref]} {ref}\n" for ref in sorted(commits, key=str.encode)]
    header = "# pack-refs with: peeled fully-peeled sorted \n"
    write_durably(folder / "packed-refs", "".join([header, *lines]).encode())


def passes_gits_check(folder: Path) -> bool:
    """It reads every object, so it is asked only once git has failed."""
    try:
        run_git(folder, "--git-dir=.", *LITTLE_MEMORY, "fsck", "--no-dangling")
    except GitError:
        return False
    return True


def empty(folder: Path) -> None:
    """The folder itself stays, since it is the lock."""
    (folder / _RECORD).unlink(missing_ok=True)
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)  # a reader may be adding an answer
        else:
            path.unlink()


def start_empty(folder: Path) -> Repository:
    empty(folder)
    formats = {"GIT_DEFAULT_HASH": "sha1", "GIT_DEFAULT_REF_FORMAT": "files"}
    arguments = ("init", "--bare", "--template=", "--initial-branch=main", ".")
    run_git(folder, *arguments, environment=plain_environment() | formats)
    return Repository(folder, "")


def clear_leftovers(folder: Path) -> None:
    for pattern in (*_LEFT_BY_A_FAILURE, "fast_import_crash_*"):
        for leftover in folder.glob(pattern):
            leftover.unlink()


def repack(folder: Path, *, afresh: bool = False) -> None:
    """Leaves one pack, with only what a ref reaches. `afresh` looks again for every delta."""
    clear_leftovers(folder)
    options = ["-a", "-d", "-n", "-q", "--no-write-bitmap-index", "--threads=1"]
    if afresh:
        options.append("-f")
    run_git(folder, "--git-dir=.", *LITTLE_MEMORY, "repack", *options)
