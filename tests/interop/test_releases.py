"""Each release's command against today's registry, and today's command against that release's."""

import pytest

from tests.promises.releases import RELEASES, programs_of
from tests.support.programs import BIN
from tests.support.repositories import Clone
from tests.support.shell import Shell


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("old", ["command", "registry"])
def test_every_kind_is_published_installed_and_withdrawn(
    release, old, new_registry, tmp_path_factory
):
    released = programs_of(release)
    registry = new_registry(programs=released if old == "registry" else BIN)
    registry.serve()
    author = registry.new_author()
    account = {"GGUI_REGISTRY": author.url, "GGUI_REGISTRY_TOKEN": author.token}
    todays, ggui = (
        Shell(tmp_path_factory.mktemp("home"), programs, **account)
        for programs in (BIN, released if old == "command" else BIN)
    )
    for kind in ("gadget", "blueprint", "plugin", "babysitter"):
        folder = ggui.create(kind, name := f"{author.scope}/my-{kind}", "--visibility", "private")
        if kind == "blueprint":  # today's scaffold sends an action, which f6bb827 does not admit
            (folder / "src/blueprint.tsx").write_text("export default () => <p />")
        ggui(kind, "publish", "--dry-run", cwd=folder)
        assert "Published" in ggui(kind, "publish", cwd=folder).out
        assert "same content" in ggui(kind, "publish", cwd=folder).out
        assert name in ggui(kind, "search", "my").out
        assert ggui(kind, "info", name, "--json").json["version"] == "0.0.1"

    todays("gadget", "publish", cwd=todays.create("gadget", typed := f"{author.scope}/typed"))
    strictly = ("--strict", "--require-signed-manifest")
    ggui("gadget", "install", typed, *strictly)
    ggui("gadget", "install", f"{author.scope}/my-gadget", "--browser-access", *strictly)
    ggui("blueprint", "install", f"{author.scope}/my-blueprint", *strictly)
    assert "all in place" in ggui("install", "--frozen").out
    ggui("audit")
    ggui("gadget", "yank", f"{typed}@0.0.1", "--reason", "Broken")
    assert "yanked" in ggui("audit", status=1).out

    ggui("plugin", "publish", cwd=ggui.create("plugin", f"{author.scope}/open"))
    ggui("marketplace", "create", "team", "--scope", author.scope)
    ggui("marketplace", "add", "team", f"{author.scope}/open")
    assert Clone(f"{author.url}/m/team.git", ggui.home / "clone").versions == {"open": "0.0.1"}
    ggui("marketplace", "verify", f"{author.url}/m/team.git")
    assert author.name in ggui("whoami").out
