"""A private marketplace beside plain git: importing it, polling it and cloning it."""

import random
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import morning, plain_git, report
from benchmarks.throughput import new_tokens
from benchmarks.wrk import load
from tests.support.programs import ROOT
from tests.support.repositories import claude_marketplace, commit
from tests.support.shell import Shell

PLUGINS = 200


def measure(registry: Any) -> None:
    author = registry.new_author()
    tokens = new_tokens(author, morning.CLIENTS)
    (home := registry.folder / "home").mkdir()
    ggui = Shell(home, GGUI_REGISTRY=registry.url, GGUI_REGISTRY_TOKEN=author.token)
    _write_source(source := registry.folder / "source")
    importing = partial(ggui, "marketplace", "import", source, "--scope", author.scope, "--private")
    report.at_most("import 200 plugins, s", report.seconds_for(importing), 10)
    report.at_most("again, with no change, s", report.seconds_for(importing), 2)
    _beside_git(registry.url, "small", tokens, {"poll 200 plugins": 15, "shallow clone": 8})
    morning.measure(author, "small", tokens)

    environment = registry.environment(DJANGO_SETTINGS_MODULE="registry.site.settings")
    fill = [sys.executable, "-m", "benchmarks.fill_marketplace", author.name, author.scope]
    subprocess.run(fill, env=environment, cwd=ROOT, check=True)
    _beside_git(
        registry.url, "large", tokens, {"poll 2,000 plugins": 15, "and their 20,000 tags": 0}
    )


def _beside_git(url: str, name: str, tokens: list[str], targets: dict[str, float]) -> None:
    with plain_git.serving_a_clone(f"{url.replace('//', f'//x:{tokens[0]}@')}/m/{name}.git") as (
        plain,
        tip,
    ):
        clone = plain_git.request(
            "fetch", "thin-pack", "no-progress", "ofs-delta", "deepen 1", f"want {tip}", "done"
        )
        for title, target in targets.items():
            request = {"poll": plain_git.POLL, "shallow": clone, "and": plain_git.POLL_WITH_TAGS}[
                title.split()[0]
            ]
            ours = partial(_rate, url, f"/m/{name}.git", tokens[:200], request)
            report.in_turns(title, ours, partial(_rate, plain, "/m.git", [], request), target)


def _rate(url: str, path: str, tokens: list[str], request: str, round_number: int) -> float:
    rate = load(url, [f"{path}/git-upload-pack"], tokens, request).per_second
    time.sleep(3)  # for what is still under way
    return rate


def _write_source(folder: Path) -> None:
    """Each plugin has six skills of 1,000 words, about 40 KB."""
    dice = random.Random(0)
    words = ["".join(dice.choices("abcdefghiklmnop", k=3 + n % 6)) for n in range(3000)]
    names = [f"p{number}" for number in range(PLUGINS)]
    files = claude_marketplace("small", *({"name": n, "source": f"./{n}"} for n in names))
    for name in names:
        files[f"{name}/.claude-plugin/plugin.json"] = {"name": name, "version": "1.0.0"}
        for skill in (f"{name}-{number}" for number in range(6)):
            text = " ".join(dice.choices(words, k=1000))
            files[f"{name}/skills/{skill}/SKILL.md"] = f"---\ndescription: {skill}\n---\n{text}\n"
    commit(folder, files)
