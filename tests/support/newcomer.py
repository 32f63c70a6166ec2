"""Someone who has only the wheel and the README."""

import re
import subprocess
import sys
import sysconfig
import venv
from contextlib import contextmanager
from pathlib import Path

from tests.support.programs import BIN, ROOT, clean_environment


def install_the_wheel(folder):
    """Gives the folder of its programs. Its dependencies are lent, so that nothing is fetched."""
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    venv.create(folder / "venv", symlinks=True)
    python, [wheel] = folder / "venv/bin/python", folder.glob("*.whl")
    uv = next(each for each in (BIN / "uv", ROOT / ".venv/bin/uv") if each.exists())
    install = [uv, "pip", "install", "--offline", "--no-deps", "--no-cache", f"--python={python}"]
    subprocess.run([*install, wheel], check=True, capture_output=True)
    [packages] = folder.glob("venv/lib/*/site-packages")
    (packages / "lent.pth").write_text(sysconfig.get_path("purelib"))
    where = [python, "-c", "import cli, registry; print(cli.__file__, registry.__file__)"]
    found = subprocess.check_output(where, cwd=folder, text=True).split()
    assert all(Path(each).is_relative_to(packages) for each in found)
    return python.parent


@contextmanager
def demo(programs, folder, port):
    """What `make run` runs. Gives what it has printed."""
    command = [programs / "python", ROOT / "scripts/demo.py", str(port)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=folder, env=clean_environment(folder), **pipes) as process:
        printed = ""
        try:
            while "ggui gadget search" not in printed:
                line = process.stdout.readline()
                assert line, printed
                printed += line.decode()
            yield printed
        finally:
            process.terminate()


def readme_script(printed, heading, without=()):
    """The commands under a heading, after the lines that `make run` says to paste."""
    section = (ROOT / "README.md").read_text().partition(f"# {heading}\n")[2]
    commands = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1].splitlines()
    kept = [line for line in commands if not line.startswith(tuple(without))]
    return "\n".join(["set -e", *re.findall("export .*", printed), *kept])
