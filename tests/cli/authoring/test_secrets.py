import pytest

from registry.models import JournalEntry
from tests.support.author import answer, b64
from tests.support.credentials import GITHUB_TOKEN
from tests.support.repositories import Clone, claude_marketplace, commit, plugin, write
from tests.support.shell import edit_json
from tests.support.visitor import text_of


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        ("gadget", "src/index.ts"),
        ("blueprint", "src/blueprint.tsx"),
        ("blueprint", "README.md"),
        ("plugin", "commands/summarise.md"),
        ("babysitter", "install.md"),
    ],
)
def test_a_secret_stops_before_it_is_signed_unless_it_is_allowed(ggui, author, visit, kind, path):
    folder = ggui.create(kind, f"{author.scope}/leaky")
    text = (folder / path).read_text() + f'export const token = "{GITHUB_TOKEN}";\n'
    (folder / path).write_text(text)
    for verb in (["publish"], ["publish", "--dry-run"], ["pack"]):
        error = ggui.fails(kind, *verb, folder)
        assert (
            f"{path}:{text.count(chr(10))} holds a GitHub token" in error
            and "secret_found" in error
        )
        assert GITHUB_TOKEN[4:12] not in error
    assert not JournalEntry.objects.filter(actor=author.user, action="version.publish")
    ggui(kind, "publish", folder, "--allow-secret", f"./{path}", "--dry-run")
    said = ggui(kind, "publish", folder, "--allow-secret", path, "--allow-secret", "typo").err
    assert "published, by --allow-secret" in said and "typo names no file" in said
    stored, *_ = JournalEntry.objects.get(actor=author.user, action="version.publish").detail[
        "allowed_secrets"
    ]
    assert f"overrode the check for secrets in {stored}" in text_of(
        visit().get(f"/{author.scope}/leaky")
    )


def test_a_secret_in_a_manifest_is_named_by_its_line_there(ggui, author):
    manifest = ggui.create("blueprint", f"{author.scope}/leaky") / "ggui.blueprint.json"
    edit_json(manifest, description=GITHUB_TOKEN)
    assert "ggui.blueprint.json:1 holds" in ggui.fails("blueprint", "publish", manifest.parent)


def test_the_gate_stops_what_another_client_sends(author):
    entry = {"name": "review", "mcpServers": {"a": {"command": "a", "env": {"T": GITHUB_TOKEN}}}}
    for path, body in {
        "bundle.js": author.gadget(code=f"export const useTimer = '{GITHUB_TOKEN}'"),
        "style.css": author.gadget() | {"style": b64(GITHUB_TOKEN.encode())},
        "README.md": author.gadget() | {"readme": GITHUB_TOKEN},
        "manifest.json": author.gadget(description=GITHUB_TOKEN),
        "index.tsx": author.blueprint(source=f"import a from '{GITHUB_TOKEN}'"),
        ".env": author.folder(files={".env": f"TOKEN={GITHUB_TOKEN}"}),
        "/manifest.json": author.folder(entry=entry),
    }.items():
        refusal = answer(author.send(body), 400, "conformance_failed")
        assert refusal["conformanceFailureCode"] == "secret_found"
        assert [each["detail"]["file"] for each in refusal["detail"]["errors"]] == [path]
        assert GITHUB_TOKEN[4:12] not in str(refusal)
    [warning] = author.publish(author.folder(files={".env": "MODE=dev"}))["warnings"]
    assert warning["code"] == "private_file"


def test_private_files_are_left_out_and_validate_agrees_with_import(ggui, author, tmp_path):
    source, entry = tmp_path / "source", {"name": "go", "source": "./go"}
    settings = {f"go/{name}": f"TOKEN={GITHUB_TOKEN}" for name in (".env", "api/.env.local")}
    commit(
        source,
        claude_marketplace(author.tag, entry)
        | plugin("go", "go")
        | settings
        | {"go/.env.example": "TOKEN="},
    )
    importing = ("marketplace", "import", source, "--scope", author.scope)
    validating = ("marketplace", "validate", source)
    for command in (validating, importing):
        assert "api/.env.local is left out" in ggui(*command).out
    clone = Clone(f"{author.url}/m/{author.tag}.git", tmp_path / "clone")
    assert [path.name for path in clone.folder.rglob(".env*")] == [".env.example"]
    write(source, {"go/fixture.txt": f"\n{GITHUB_TOKEN}"})
    for command in (validating, importing):
        assert "fixture.txt:2 holds" in ggui(*command, status=1).out
        assert "go/fixture.txt" in ggui(*command, "--allow-secret", "fixture.txt", status=1).out
        ggui(*command, "--allow-secret", "go/fixture.txt")

    write(source, claude_marketplace(author.tag, entry | {"source": f"./{GITHUB_TOKEN}"}))
    assert GITHUB_TOKEN not in ggui(*validating, status=1).out
