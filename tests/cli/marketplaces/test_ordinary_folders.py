"""Folders as people really have them come through whole."""

import json
import os

import pytest
import yaml

from tests.support.author import answer
from tests.support.repositories import Clone, claude_marketplace, commit, git, plugin, write
from tests.support.web import Reply


def skill(name, body="Do it."):
    return f"---\nname: {name}\ndescription: Does a thing.\n---\n{body}"


@pytest.fixture
def imported(ggui, author):
    def run(source, *flags, **options):
        place = ("--scope", author.scope, "--name", author.tag)
        return ggui("marketplace", "import", source, *place, "--json", *flags, **options)

    return run


@pytest.fixture
def served(author, tmp_path_factory):
    def clone():
        url = f"{author.url}/m/{author.tag}.git"
        return Clone(url, tmp_path_factory.mktemp("clone")).folder / "plugins" / author.tag

    return clone


def outcomes(done):
    return {entry["name"]: entry["status"] for entry in done.json["entries"]}


def one_plugin(files):
    source = claude_marketplace("source", {"name": "go", "source": "./go"})
    own = {f"go/{path}": content for path, content in files.items()}
    return source | plugin("go", "go", version="1.0.0") | own


def hook(command):
    hooks = {"Stop": [{"hooks": [{"type": "command", "command": command}]}]}
    return {"hooks/hooks.json": {"hooks": hooks}}


@pytest.mark.parametrize(
    ("files", "is_run"),
    [
        (hook("${CLAUDE_PLUGIN_ROOT}/run"), True),
        (hook('cd /tmp && A=1 "$CLAUDE_PLUGIN_ROOT"/run --now'), True),
        ({".mcp.json": {"a": {"command": "${CLAUDE_PLUGIN_ROOT}/run"}}}, True),
        ({"commands/a.md": "Now: !`${CLAUDE_PLUGIN_ROOT}/run`"}, True),
        (hook("sh ${CLAUDE_PLUGIN_ROOT}/run"), False),
    ],
)
def test_a_script_that_is_run_can_start(imported, served, tmp_path, files, is_run):
    done = imported(write(tmp_path, one_plugin(files | {"run": "#!/bin/sh\r\ntrue\r\n"})))
    script = served() / "go/run"
    assert os.access(script, os.X_OK) == (b"\r" not in script.read_bytes()) == is_run
    assert ("run is run, and is not executable" in done.out) == is_run


@pytest.mark.parametrize(
    "names", [("pdf-合并", "pdf-拆分"), ("c++-review", "c#-review", "c-review")]
)
@pytest.mark.parametrize("way", ["import", "publish"])
def test_skills_with_like_names_are_kept_apart(ggui, author, imported, tmp_path, names, way):
    for number, name in enumerate(names):
        folder = write(tmp_path / str(number), {"SKILL.md": skill(name)})
        if way == "publish":
            ggui("skill", "publish", folder, "--scope", author.scope, "--version", f"1.{number}.0")
    if way == "import":
        imported(tmp_path)
    query = {"kind": "plugin", "q": author.tag}
    assert len(answer(author.http.get("/search", params=query))["results"]) == len(names)
    for name in names[:2]:
        found = answer(author.http.get("/search", params=query | {"q": name}))["results"][0]
        manifest = answer(author.http.get(f"/pkg/{found['artifactId']}/{found['latestVersion']}"))
        assert manifest["manifest"]["entry"]["displayName"] == name


def test_a_name_that_was_given_stays(ggui, author, tmp_path):
    files, entry = (
        {"skills/pdf/SKILL.md": skill("pdf-合并")},
        {"name": "pdf", "tags": ["agent-skill"]},
    )
    author.publish(author.folder(name="pdf", files=files, entry=entry))
    for name, published in (("pdf-合并", "/pdf@2.0.0"), ("pdf-拆分", "/pdf-")):
        folder = write(tmp_path / name, {"SKILL.md": skill(name)})
        flags = ("--scope", author.scope, "--version", "2.0.0")
        assert published in ggui("skill", "publish", folder, *flags).out


DESCRIBED = "---\nname: tidy\ndescription: Sets up\n"
SKILLS = {
    "a colon": {"SKILL.md": "---\nname: tidy\ndescription: Sets up things: hooks\n---\n"},
    "two lists": {"SKILL.md": DESCRIBED + "argument-hint: [verb] [noun]\n---\n"},
    "no name": {"SKILL.md": "---\r\ndescription: Sets up\r\n---\r\n"},
    "a list for text": {"SKILL.md": "---\nname: tidy\ndescription: [Sets up]\n---\n"},
    "lower case": {"skill.md": DESCRIBED + "---\n"},
    "UTF-16": {"SKILL.md": (DESCRIBED + "---\n").encode("utf-16")},
    "no-break spaces": {"SKILL.md": "---\xa0\nname:\xa0tidy\ndescription:\xa0Sets up\n---\n"},
    "a merge key": {"SKILL.md": "---\nbase: &b\n  description: Sets up\n<<: *b\n---\n"},
    "70 KB": {"SKILL.md": DESCRIBED + f"notes: {70_000 * 'x'}\n---\n"},
}


@pytest.mark.parametrize("case", SKILLS)
@pytest.mark.parametrize("holder", ["nothing", "a plugin"])
def test_a_skill_is_served_as_strict_clients_need_it(imported, served, tmp_path, case, holder):
    files = {f"skills/tidy/{path}": content for path, content in SKILLS[case].items()}
    imported(write(tmp_path, files if holder == "nothing" else one_plugin(files)))
    [path] = served().glob("*/skills/tidy/*")
    fields = yaml.safe_load(path.read_text().split("---")[1])
    assert (path.name, fields["name"]) == ("SKILL.md", "tidy")
    assert isinstance(fields["description"], str) and "Sets up" in fields["description"]


def test_what_the_specification_of_skills_forbids_is_told(ggui, author, tmp_path):
    head = f"---\nname: My_Skill\ndescription: {1100 * 'x'}\nversion: 1.0.0\nmodel: any\n---\n"
    publish = ("skill", "publish", tmp_path, "--scope", author.scope, "--dry-run")
    write(tmp_path, {"SKILL.md": head})
    said = ggui(*publish).err
    for part in ("unlike My_Skill", "1,024 characters", "such as model", "under `metadata:`"):
        assert part in said
    write(tmp_path, {"SKILL.md": DESCRIBED + 'metadata:\n  version: "1.2.0"\n---\n'})
    done = ggui(*publish)
    assert "tidy@1.2.0" in done.out and "specification" not in done.err
    write(tmp_path, {"SKILL.md": DESCRIBED + f"notes: {300_000 * 'x'}\n---\n"})
    assert "over 256 KB" in ggui.fails(*publish)


def test_of_skills_with_one_name_the_real_one_is_taken(imported, served, tmp_path):
    files = {
        "examples/tidy/SKILL.md": skill("tidy", "Example."),
        "skills/tidy/SKILL.md": skill("tidy"),
    }
    files |= {f"{agent}/skills/lint/SKILL.md": skill("lint") for agent in (".claude", ".agents")}
    done = imported(write(tmp_path, files))
    assert outcomes(done) == {"tidy": "published", "lint": "published"}
    assert "examples/tidy is passed over" in done.err
    assert "Example" not in (served() / "tidy/skills/tidy/SKILL.md").read_text()
    write(tmp_path, {".claude/skills/lint/SKILL.md": skill("lint", "Other.")})
    assert ".claude/skills/lint and .agents/skills/lint differ" in imported(tmp_path, status=1).out


def with_submodule(folder, path, files):
    commit(inner := folder.with_name(f"{folder.name}-inner"), files)
    git(folder, "-c", "protocol.file.allow=always", "submodule", "add", inner, path)
    commit(folder, {})


@pytest.mark.parametrize("flags", [(), ("--ref", "main")], ids=["on disk", "fetched"])
def test_a_submodule_is_left_out_unless_it_is_used(imported, served, tmp_path, flags):
    commit(source := tmp_path / "source", one_plugin({"README.md": "Tests need vendor/bats/."}))
    with_submodule(source, "go/vendor/bats", {"bats": "true"})
    assert "submodule vendor/bats is left out" in imported(source, *flags).out
    assert not (served() / "go/vendor").exists()
    commit(source, {"go/run.sh": '"$(dirname "$0")"/vendor/bats/bats'})
    assert "vendor/bats is a repository of its own" in imported(source, *flags, status=1).out


def test_an_entry_that_is_a_submodule_is_imported_or_named(imported, tmp_path):
    commit(source := tmp_path / "source", claude_marketplace("s", {"name": "go", "source": "./go"}))
    with_submodule(source, "go", plugin(".", "go", version="1.0.0"))
    assert "go is a git submodule" in imported(source, "--ref", "main", status=1).out
    git(tmp_path, "clone", source, "without")
    assert "go is a git submodule" in imported(tmp_path / "without", status=1).out
    assert outcomes(imported(source)) == {"go": "published"}


CLUTTER = {".DS_Store": "", "commands/._go.md": "\0\5", "lib/__pycache__/a.pyc": ""}


def test_clutter_is_left_out(imported, served, tmp_path):
    write(tmp_path, one_plugin(CLUTTER | {".venv/bin/activate": ""}))
    (tmp_path / "go/.venv/bin/python").symlink_to("/usr/bin/python3")
    said = imported(tmp_path).out
    assert all(f"{name} is left out" in said for name in (".DS_Store", "lib/__pycache__", ".venv"))
    files = sorted(path.name for path in served().rglob("*") if path.is_file())
    assert files == ["go.md", "plugin.json"]


def test_a_new_mend_does_not_make_an_unchanged_source_fail(author, imported, tmp_path):
    files = hook("${CLAUDE_PLUGIN_ROOT}/run") | {"run": "true", ".DS_Store": ""}
    files["skills/a/SKILL.md"] = "---\ndescription: Sets up things: hooks\n---\n"
    write(tmp_path, one_plugin(files))
    own = json.dumps({"name": "go", "version": "1.0.0"}, indent=2) + "\n"
    as_it_was = {path: (tmp_path / "go" / path).read_text() for path in [*files, "commands/go.md"]}
    as_it_was[".claude-plugin/plugin.json"] = own
    body = author.folder(name="go", files=dict(sorted(as_it_was.items())))
    del body["manifest"]["tags"]
    body["manifest"]["files"].sort(key=lambda file: file["path"])
    author.publish(author.signed_by(author.sign, body))
    done = imported(tmp_path)
    assert outcomes(done) == {"go": "unchanged"} and "before a mend" in done.out
    write(tmp_path, {"go/run": "false"})
    assert "it has changed" in imported(tmp_path, status=1).out


def source_of(name, *plugins):
    files = claude_marketplace(name, *({"name": each, "source": f"./{each}"} for each in plugins))
    for each in plugins:
        files |= plugin(each, each, version="1.0.0")
    return files


def test_a_prune_removes_only_what_its_source_brought(author, imported, tmp_path):
    def names():
        return [each["name"] for each in answer(author.http.get(route))["entries"]]

    route, one, two = f"/v1/marketplaces/{author.tag}", tmp_path / "one", tmp_path / "two"
    author.publish(author.folder(name="by-hand"))
    imported(write(one, source_of("one", "aa", "bb", "cc")))
    imported(write(two, source_of("two", "xx")))
    answer(author.add_entries(f"{author.scope}/by-hand"))
    write(one, source_of("one", "aa"))
    imported(one, "--prune", "--only", "aa")
    assert names() == ["aa", "bb", "by-hand", "cc", "xx"]
    imported(one, "--prune", "--exclude", "cc")
    assert names() == ["aa", "by-hand", "cc", "xx"]
    answer(author.http.post(f"{route}/entries", json={"remove": [f"{author.scope}/xx"]}))
    imported(one, "--prune")
    assert names() == ["aa"]


@pytest.mark.parametrize("silent_at", ["/cc", "/entries"])
def test_a_late_failure_of_the_registry_leaves_the_table(
    author, imported, new_server, tmp_path, silent_at
):
    def relay(request):
        if request.path.endswith(silent_at):
            return None
        headers = {key: request.headers[key] for key in request.headers if key != "host"}
        got = author.http.request(
            request.method, request.path, content=request.body, headers=headers
        )
        return Reply(got.content, got.status_code, {"content-type": "application/json"})

    write(tmp_path, source_of("one", "aa", "bb", "cc"))
    done = imported(tmp_path, status=1, GGUI_REGISTRY=new_server(relay).url)
    assert outcomes(done).items() >= {("aa", "published"), ("bb", "published")}
    assert "Run it again" in done.err


def test_a_folder_too_large_for_memory_comes_through_whole(ggui, author, served, tmp_path):
    large = os.urandom(9 * 2**20)
    write(tmp_path, plugin(".", "go", version="1.0.0") | {"a.bin": large, "z.md": "Last."})
    ggui("plugin", "publish", tmp_path, "--scope", author.scope)
    author.marketplace("go")
    folder = served() / "go"
    assert (folder / "a.bin").read_bytes() == large and (folder / "z.md").read_text() == "Last."
