import pytest


def versions(ggui):
    return sorted(name.rpartition("@")[2] for name in ggui.lock["artifacts"])


@pytest.mark.parametrize(("kind", "name"), [("gadget", "timer"), ("blueprint", "note")])
def test_the_command_that_a_yanked_lock_names_takes_the_good_version(ggui, author, kind, name):
    for version in ("0.9.0", "1.0.0", "1.1.0", "1.2.0"):
        author.publish(getattr(author, kind)(version=version))
    ggui("install", artifact := f"{author.scope}/{name}")
    for version in ("1.1.0", "1.2.0"):
        author.yank(name, version)
    assert f"`ggui update {artifact}`" in ggui.fails("install")
    assert "1.0.0 in place of 1.2.0" in ggui("update", "--dry-run").out
    assert "1.0.0 is the last good version" in ggui("update", artifact).err
    assert versions(ggui) == ["1.0.0"]
    ggui("install", "--frozen")
    author.yank(name, "1.0.0")
    assert f"`ggui install {artifact}@0.9.0`" in ggui("update").err
    assert versions(ggui) == ["1.0.0"]
    ggui("update", "--latest")
    assert versions(ggui) == ["0.9.0"]


def test_a_lower_version_of_a_blueprint_stays_until_it_is_yanked(ggui, author):
    for version in ("1.0.0", "1.1.0"):
        author.publish(author.blueprint(version=version))
        ggui("install", f"{author.scope}/note@{version}")
    assert "nothing to update" in ggui("update").out
    author.yank("note", "1.0.0")
    assert "replacing 1.0.0" in ggui("update").out
    assert versions(ggui) == ["1.1.0"]
    ggui("audit")


@pytest.mark.parametrize("slip", ["mpa", "amp", "ma", "mapp", "mop"])
def test_a_slip_in_a_short_name_is_recognised(ggui, author, slip):
    author.publish(author.gadget("map"))
    advice = f"Did you mean {author.scope}/map?"
    assert advice in ggui.fails("install", f"{author.scope}/{slip}")
    assert "Did you mean" not in ggui.fails("install", f"{author.scope}/pam")
    ggui("install", f"{author.scope}/map")
    assert advice in ggui("uninstall", f"{author.scope}/{slip}").err
