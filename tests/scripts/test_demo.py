import re
import subprocess
import sys
from contextlib import contextmanager

from tests.support.author import answer, http_client
from tests.support.programs import ROOT, clean_environment, free_port


@contextmanager
def demo(folder, port):
    command = [sys.executable, ROOT / "scripts/demo.py", str(port)]
    environment = clean_environment(folder)
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as process:
        printed = ""
        try:
            while "ggui gadget search" not in printed:
                line = process.stdout.readline()
                assert line, printed
                printed += line.decode()
            yield printed
        finally:
            process.terminate()


def test_make_run_publishes_the_examples_once(tmp_path):
    port = free_port()
    with demo(tmp_path, port) as first:
        token = re.search(r"Token +(\S+)", first)[1]
        results = answer(http_client(f"http://127.0.0.1:{port}", token).get("/search"))["results"]
        assert sorted(row["kind"] for row in results) == ["blueprint"] * 3 + ["gadget"] * 3
        with demo(tmp_path, port) as while_running:
            assert token in while_running
    with demo(tmp_path, port) as second:
        assert "Publishing" not in second and first.endswith(second)
