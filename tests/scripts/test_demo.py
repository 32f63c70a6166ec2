import re
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager

from tests.support.author import answer, http_client
from tests.support.programs import ROOT, clean_environment, free_port


@contextmanager
def demo(folder, port):
    command = [sys.executable, ROOT / "scripts/demo.py", str(port)]
    environment = clean_environment(folder)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:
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
        token = re.search(r"TOKEN=(\S+)", first)[1]
        client = http_client(f"http://127.0.0.1:{port}", token)
        results = answer(client.get("/search?kind=all"))["results"]
        kinds = Counter(row["kind"] for row in results)
        assert kinds == {"gadget": 4, "blueprint": 3, "plugin": 2, "babysitter": 1}
        assert len(answer(client.get("/v1/marketplaces/examples"))["entries"]) == 3
        assert " INFO " not in first and len(first.splitlines()) < 15
        with demo(tmp_path, port) as while_running:
            assert token in while_running
    with demo(tmp_path, port) as second:
        assert "Publishing" not in second and first.endswith(second)
