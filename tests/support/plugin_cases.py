"""The marketplaces of tests/cli/marketplaces/plugins.toml, as git repositories."""

import json

from tests.support.cases import read_cases
from tests.support.repositories import claude_marketplace, commit, write

CASES = read_cases("tests/cli/marketplaces/plugins.toml")["cases"]


def import_case(ggui, author, folder, case):
    """Gives the marketplace's URL; or None, once it has seen the case refused."""
    entries = json.loads(case.get("entries", '[{"name": "p", "source": "./p"}]'))
    own = {"name": "p", "version": "1.0.0"} | json.loads(case.get("plugin", "{}"))
    write(folder, {"p/.claude-plugin/plugin.json": own, "p/commands/greet.md": "Greet."})
    for name, target in case.get("links", {}).items():
        (folder / name).symlink_to(target)
    commit(folder, claude_marketplace("src", *entries) | case.get("files", {}))
    importing = ("marketplace", "import", folder, "--scope", author.scope, "--name", author.tag)
    if "told" in case:
        for command in (("marketplace", "validate", folder), importing, (*importing, "--dry-run")):
            assert case["told"] in ggui(*command, status=1).out
        publishing = ("plugin", "publish", folder / "p", "--scope", author.scope, "--dry-run")
        assert case["told"] in ggui.fails(*publishing)
        return None
    ggui("marketplace", "validate", folder)
    url = ggui(*importing, "--json").json["url"]
    if "then" in case:
        commit(folder, case["then"])
        ggui(*importing)
    return url
