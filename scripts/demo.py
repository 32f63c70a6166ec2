"""`make run`: an embedded registry on loopback, with an admin and the examples in it."""

import json
import os
import secrets
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import httpx

from cli.local.files import write_file
from conformance.system.tls import TLS

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
PROGRAMS = Path(sys.executable).parent
ADMIN = "admin"
SCOPE, MARKETPLACE = "@examples", "examples"
SHOWN_FIRST = "area-chart"  # since it is published last
HELD_BACK, HELD_VERSION = "plugins/code-review", "1.1.0"
# The demo is always embedded and local, whatever the shell has set for a real registry.
FOREIGN_SETTINGS = ("DATABASE_URL", "REDIS_URL", "GGUI_STORAGE_URL", "GGUI_PUBLIC_URL")


def run(program: str, *arguments: str, cwd: Path | None = None, **settings: str) -> str:
    command = [str(PROGRAMS / program), *arguments]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | settings, input="", capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"`{program} {shlex.join(arguments)}` failed:\n{done.stderr}")
    return done.stdout.strip()


def admin_credentials(folder: Path) -> dict[str, str]:
    """Made on the first run, and kept so that later runs can show them again."""
    saved = folder / "credentials.json"
    if not saved.exists():
        password = secrets.token_urlsafe(15)
        run("ggui-registry", "adduser", ADMIN, "--admin", GGUI_PASSWORD=password)
        made = {"password": password, "token": run("ggui-registry", "token", ADMIN)}
        write_file(saved, json.dumps(made).encode(), mode=0o600)
    credentials: dict[str, str] = json.loads(saved.read_text())
    return credentials


def publish_examples(url: str, token: str, folder: Path) -> None:
    """Those that are not there yet. The plugins and the like go into a marketplace."""
    settings = {"GGUI_REGISTRY": url, "GGUI_REGISTRY_TOKEN": token, "GGUI_CONFIG_DIR": str(folder)}
    ggui = partial(run, "ggui", cwd=None, **settings)
    if _is_missing(f"{url}/v1/marketplaces/{MARKETPLACE}"):
        print("Publishing the examples...", flush=True)
        about = "A plugin, a skill and a Babysitter blueprint to try."
        ggui("marketplace", "create", MARKETPLACE, f"--scope={SCOPE}", f"--description={about}")
    manifests = sorted(EXAMPLES.glob("*/*/ggui.*.json"))
    manifests.sort(key=lambda path: SHOWN_FIRST in path.parts)  # moves that one to the end
    for path in manifests:
        kind = path.name.split(".")[1]
        name = f"{SCOPE}/{path.parent.name}"
        version = json.loads(path.read_bytes()).get("version", "")
        if _is_missing(f"{url}/pkg/{name}/{version}".rstrip("/")):
            ggui(kind, "publish", str(path.parent))
            if kind not in ("gadget", "blueprint"):
                ggui("marketplace", "add", MARKETPLACE, name)
    hold_a_version_back(ggui, url)
    check_in_a_machine(url, token)


def hold_a_version_back(ggui: Callable[..., str], url: str) -> None:
    """So that the queue of reviews has something in it."""
    example = EXAMPLES / HELD_BACK
    if not _is_missing(f"{url}/pkg/{SCOPE}/{example.name}/{HELD_VERSION}"):
        return
    ggui("marketplace", "set", MARKETPLACE, "--review")
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(example, Path(scratch, example.name))
        hook = {"type": "command", "command": "git status --short"}
        hooks = {"hooks": {"SessionStart": [{"hooks": [hook]}]}}
        write_file(copy / "hooks/hooks.json", json.dumps(hooks, indent=2).encode())
        ggui("plugin", "publish", str(copy), f"--version={HELD_VERSION}")


def check_in_a_machine(url: str, token: str) -> None:
    """As the hook on a machine would, so that "Who has it" has something in it."""
    headers = {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=url, headers=headers, verify=TLS, trust_env=False) as http:
        plugins = [
            {"marketplace": MARKETPLACE, "name": entry["name"], "version": entry["version"]}
            for entry in http.get(f"/v1/marketplaces/{MARKETPLACE}").json().get("entries", ())
            if entry["kind"] == "plugin" and "version" in entry
        ]
        machine = {"machine": "example", "host": "example-laptop", "marketplaces": [MARKETPLACE]}
        http.post("/v1/checkins", json=machine | {"plugins": plugins}).raise_for_status()


def _is_missing(url: str) -> bool:
    return httpx.head(url, verify=TLS, trust_env=False).status_code == 404


def is_serving(url: str, token: str) -> bool:
    try:
        headers = {"Authorization": f"Bearer {token}"}
        return httpx.get(
            f"{url}/author-keys", headers=headers, verify=TLS, trust_env=False
        ).is_success
    except httpx.HTTPError:
        return False


def show(url: str, credentials: dict[str, str]) -> None:
    print(
        f"""
Open {url} to see it. To sign in:

  Username  {ADMIN}
  Password  {credentials["password"]}

A version then waits under Reviews, and the marketplace's "Who has it" has a made-up machine.
To publish and install, paste this into another terminal:

  export PATH={shlex.quote(str(PROGRAMS))}:"$PATH"
  export GGUI_REGISTRY={url} GGUI_REGISTRY_TOKEN={credentials["token"]}
  ggui gadget search
""",
        flush=True,
    )


def main(port: str) -> None:
    data = Path(os.environ.get("GGUI_DATA_DIR") or "data").resolve()
    for name in FOREIGN_SETTINGS:
        os.environ.pop(name, None)
    os.environ.update(GGUI_DATA_DIR=str(data), GGUI_PUBLIC_SIGNING="any", GGUI_SIGSTORE_OFFLINE="1")
    credentials = admin_credentials(data / "demo")
    url = f"http://127.0.0.1:{port}"
    if is_serving(url, credentials["token"]):
        show(url, credentials)
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    command = [str(PROGRAMS / "ggui-registry"), "serve", "--port", port]
    log = data / "demo" / "serve.log"
    with (
        log.open("w") as file,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=file, text=True) as server,
    ):
        try:
            assert server.stdout
            announcement = server.stdout.readline()
            if not announcement:
                sys.exit(f"{log.read_text()}It did not start. For another port: make run PORT=8001")
            url = announcement.split()[-1]
            publish_examples(url, credentials["token"], data / "demo")
            show(url, credentials)
            print(f"Its log, and any mail that it sends, is in {log}. Ctrl-C stops it.", flush=True)
            sys.exit(server.wait())
        except KeyboardInterrupt:
            pass
        finally:
            server.terminate()


if __name__ == "__main__":
    main(sys.argv[1])
