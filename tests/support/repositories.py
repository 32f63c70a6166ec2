import json
import subprocess

from tests.support.programs import clean_environment


def git(folder, *arguments, status=0, **settings):
    environment = clean_environment(folder) | {"GIT_TERMINAL_PROMPT": "0"} | settings
    identity = ("-c", "user.name=Tests", "-c", "user.email=tests@example.test")
    command = ["git", *identity, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return (done.stderr if status else done.stdout).strip()


def write(folder, files):
    """A value is text, bytes or else JSON. A name that ends in .sh is made executable."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        path.chmod(0o755 if name.endswith(".sh") else 0o644)
    return folder


def commit(folder, files):
    write(folder, files)
    git(folder, "init", "--initial-branch=main")
    git(folder, "add", "--all")
    git(folder, "commit", "--allow-empty", "--message", "Change")
    return git(folder, "rev-parse", "HEAD")


def claude_marketplace(name, *entries, **more):
    return {
        ".claude-plugin/marketplace.json": {
            "name": name,
            "owner": {"name": "Tests"},
            "plugins": entries,
            **more,
        }
    }


def plugin(folder, name, **fields):
    return {
        f"{folder}/.claude-plugin/plugin.json": {"name": name, **fields},
        f"{folder}/commands/go.md": f"Run {name}.",
    }


class Clone:
    """A marketplace as its clients keep it: cloned shallow, then pulled."""

    def __init__(self, url, folder, *options):
        self.folder = folder
        git(folder.parent, *options, "clone", "--depth=1", url, folder)

    def pull(self):
        git(self.folder, "pull", "--ff-only")
        return self

    def json(self, path):
        return json.loads((self.folder / path).read_bytes())

    @property
    def plugins(self):
        return {
            entry["name"]: entry
            for entry in self.json(".claude-plugin/marketplace.json")["plugins"]
        }

    @property
    def versions(self):
        return {name: entry["version"] for name, entry in self.plugins.items()}
