"""What a person, a crash or a failing disk may do to one marketplace's git cache."""

import shutil
from contextlib import suppress


def _to_each(pattern, harm):
    def damage(folder):
        with suppress(FileNotFoundError):  # a build may be under way
            for path in folder.glob(pattern):
                harm(path)

    return damage


def _delete(path):
    path.unlink()


def _cut(path):
    with path.open("r+b") as file:
        file.truncate(path.stat().st_size // 2)


DAMAGES = {
    "packs deleted": _to_each("objects/pack/*", _delete),
    "packs cut": _to_each("objects/pack/*.pack", _cut),
    "packed refs deleted": _to_each("packed-refs", _delete),
    "refs deleted": lambda folder: shutil.rmtree(folder / "refs", ignore_errors=True),
    "HEAD cut": _to_each("HEAD", _cut),
    "records cut": _to_each("*.json", _cut),
    "answers cut": _to_each("answers/[!.]*", _cut),
    "all deleted": lambda folder: shutil.rmtree(folder, ignore_errors=True),
}
