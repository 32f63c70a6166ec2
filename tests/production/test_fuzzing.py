import subprocess

import pytest

from tests.support.programs import BIN, clean_environment

pytestmark = pytest.mark.live


def test_schemathesis_finds_no_server_error(registry, author, tmp_path):
    author.publish(author.gadget())
    command = [BIN / "schemathesis", "run", f"{registry.url}/openapi.json", "--seed", "1"]
    command += ["--header", f"Authorization: Bearer {author.token}", "--max-examples", "8"]
    command += ["--checks", "not_a_server_error", "--phases", "fuzzing", "--warnings", "off"]
    command += ["--suppress-health-check", "all"]
    # It would revoke its own token, and see only 401 from then on.
    command += ["--exclude-operation-id", "revokeToken", "--exclude-operation-id", "logOut"]
    environment = clean_environment(tmp_path)
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr
    assert author.http.get("/v1/me").status_code == 200
