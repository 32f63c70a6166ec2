import json
import re
import subprocess
from collections import Counter

from tests.support.author import answer, http_client
from tests.support.newcomer import demo, install_the_wheel, readme_script
from tests.support.programs import ROOT, clean_environment, free_port
from tests.support.repositories import git


def test_make_run_and_the_readmes_commands_from_a_wheel(tmp_path):
    programs, port = install_the_wheel(tmp_path), free_port()
    with demo(programs, tmp_path, port) as first:
        token, url = re.search(r"TOKEN=(\S+)", first)[1], f"http://127.0.0.1:{port}"
        client = http_client(url, token)
        kinds = Counter(row["kind"] for row in answer(client.get("/search?kind=all"))["results"])
        assert kinds == {"gadget": 4, "blueprint": 3, "plugin": 2, "babysitter": 1}
        assert len(answer(client.get("/v1/marketplaces/examples"))["entries"]) == 3
        assert "code-review" in client.get("/v1/pending").text
        [machine] = answer(client.get("/v1/marketplaces/examples/machines"))["machines"]
        assert len(machine["plugins"]) == 2
        assert " INFO " not in first and len(first.splitlines()) < 15
        for path in ("/", "/static/live.js", "/@examples/area-chart/1.0.0/live"):
            client.get(path).raise_for_status()

        # `dev` runs until it is stopped, `make interop` runs the lines for Claude Code, and ggui's
        # own server is no part of the tests.
        left_out = ("ggui gadget dev", "claude", "npm", "ggui serve")
        for heading in ("A UI into a ggui app", "A team's plugins into Claude Code"):
            script = readme_script(first, heading, without=left_out)
            environment = clean_environment(tmp_path)
            subprocess.run(["bash", "-c", script], cwd=tmp_path, env=environment, check=True)
        locked = json.loads((tmp_path / "my-app/ggui.lock").read_text())["artifacts"]
        assert sorted(locked) == ["@acme/counter@0.0.1", "@examples/login-form@1.1.1"]
        [ui] = tmp_path.glob("my-app/.ggui/*/*/ggui.ui.json")
        assert f"/preview/{json.loads(ui.read_text())['id']}>" in (ROOT / "README.md").read_text()
        git(tmp_path, "clone", f"{url}/m/team.git")
        assert (tmp_path / "team/plugins/acme/review/commands/summarise.md").exists()

        with demo(programs, tmp_path, port) as while_running:
            assert token in while_running
    with demo(programs, tmp_path, port) as second:
        assert "Publishing" not in second and first.endswith(second)
