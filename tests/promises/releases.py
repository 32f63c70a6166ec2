"""The releases that the promises are about. Each has a folder in releases/, named by its commit.

python -m tests.promises.releases           installs each into .scratch/releases
python -m tests.promises.releases COMMIT    installs that one, and has it make its folder
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.support.programs import BIN, ROOT

FOLDER = Path(__file__).with_name("releases")
RELEASES = sorted(path.name for path in FOLDER.glob("*"))
FIRST_RELEASE = "f6bb827"
SURFACE = Path(__file__).with_name("surface.py")
# The registry's public address. Clients reach it by using the registry as their proxy, so that
# what is stored holds no port.
URL = "http://registry.test"


def programs_of(commit):
    return ROOT / ".scratch/releases" / commit / "bin"


def install(commit):
    programs = programs_of(commit)
    if not (programs / "ggui").exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
            packages = ["--quiet", "--constraint", f"{source}/constraints.txt", f"{source}[s3]"]
            with_uv = [BIN / "uv", "pip", "install", "--python", programs / "python", *packages]
            if subprocess.run(with_uv).returncode:  # pip knows of a mirror in pip.conf
                subprocess.run([programs / "pip", "install", *packages], check=True)
    return programs


def unpack(commit, folder):
    with tarfile.open(FOLDER / commit / "stored.tar.xz") as archive:
        for member in archive:
            (path := folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            if member.isdir():
                path.mkdir(exist_ok=True)
            else:
                path.write_bytes(archive.extractfile(member).read())
    return folder


def record(commit):
    from tests.promises.making import make_stored

    programs = install(commit)
    surface = subprocess.check_output([programs / "python", "-P", SURFACE])
    with (
        tempfile.TemporaryDirectory() as scratch,
        tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:xz") as archive,
    ):
        for name, path in make_stored(commit, programs, Path(scratch)).items():
            archive.add(path, name, filter=_without_owner)
    (FOLDER / commit).mkdir(parents=True, exist_ok=True)
    (FOLDER / commit / "surface.json").write_bytes(surface)
    (FOLDER / commit / "stored.tar.xz").write_bytes(packed.getvalue())


def _without_owner(member):
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


if __name__ == "__main__":
    for commit in sys.argv[1:] or RELEASES:
        (record if sys.argv[1:] else install)(commit)
