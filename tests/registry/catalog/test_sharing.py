"""Publishing in a browser."""

import html
import io
import json
import re
import stat
import zipfile
from unittest.mock import patch

import pytest

from accounts.models import Scope
from conformance.canonical import canonical_json
from conformance.signing import ed25519
from registry.models import Version
from registry.upkeep.fsck import find_faults
from tests.support.author import answer
from tests.support.ci import trust
from tests.support.credentials import GITHUB_TOKEN
from tests.support.visitor import text_of

SKILL = """---
name: memo
description: >
  Writes a memo,
  in our style.
---
# Steps

Be brief.
"""
PLUGIN = {".claude-plugin/plugin.json": '{"name": "memo"}', "commands/a.md": "A"}


class Sharer:
    def __init__(self, author, visitor):
        self.author, self.visitor = author, visitor
        self.edit = f"/share/{author.scope}/memo"

    def send(self, text="", file=None, path="/share", verb="publish", **fields):
        fields = {"scope": self.author.scope, "visibility": "private", verb: ""} | fields
        files = {"file": file} if file else None
        page = self.visitor.submit(path, text=text, files=files, **fields)
        assert page.status_code == 200, page.text
        return page

    def again(self, page, path="/share", **fields):
        """Sends the form as that page has it."""
        return self.send(path=path, **values_in(page) | fields)

    def file(self, path, version="1.0.0"):
        zipped = self.visitor.get(f"/{self.author.scope}/memo/{version}/zip").content
        return zipfile.ZipFile(io.BytesIO(zipped)).read(path).decode()

    @property
    def versions(self):
        return list(Version.objects.filter(artifact__scope__name=self.author.scope).order_by("pk"))


def values_in(page):
    values = dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', page.text, re.DOTALL))
    values.update(re.findall(r'<textarea name="(\w+)".*?>\n(.*?)</textarea>', page.text, re.DOTALL))
    del values["csrfmiddlewaretoken"]
    return {name: html.unescape(value) for name, value in values.items()}


@pytest.fixture
def sharer(author, visit):
    answer(author.http.post("/v1/scopes", json={"scope": author.scope}), 201)
    return Sharer(author, visit(author))


def zip_of(files, method=zipfile.ZIP_DEFLATED, mode=0o100644):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for path, content in files.items():
            member = zipfile.ZipInfo(path)
            member.external_attr = mode << 16
            archive.writestr(member, content, method)
    return buffer.getvalue()


def test_a_skill_is_previewed_published_edited_and_verified(sharer, author, ggui):
    preview = sharer.send(SKILL.replace("\n", "\r\n"), verb="preview")
    assert ">Steps</h2>" in preview.text and sharer.versions == []
    assert f"Published {author.scope}/memo 1.0.0" in text_of(sharer.again(preview))
    assert sharer.file("memo/SKILL.md") == SKILL
    page = text_of(sharer.visitor.get(f"/{author.scope}/memo"))
    assert f"This registry, for {author.name}" in page and "Writes a memo, in our style." in page

    url = author.marketplace("memo", private=True)
    ggui("marketplace", "set", author.tag, "--review")
    form = sharer.visitor.get(sharer.edit)
    done = sharer.again(form, sharer.edit, text=values_in(form)["text"].replace("brief", "kind"))
    assert f"{author.tag} holds it back for now, and serves 1.0.0" in text_of(done)
    assert "Be kind." in sharer.file("memo/SKILL.md", "1.0.1")
    signer = f"the registry {author.url} for {author.name}, with its key "
    signer += answer(author.http.get("/v1/info"))["signingKeyId"]
    assert signer in ggui("marketplace", "verify", url).out
    assert signer in ggui("skill", "info", f"{author.scope}/memo").out
    assert [fault for fault in find_faults() if author.scope in fault] == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# No front matter <b>", "needs a description"),
        ("---\ndescription: Nameless\n---\n", "name: write-memo"),
        (f"{SKILL}{GITHUB_TOKEN}", "Take it out and revoke it."),
        (f"{SKILL}\0", "Null characters"),
    ],
)
def test_a_refusal_keeps_what_was_typed(sharer, text, cause):
    page = sharer.send(text)
    assert cause in text_of(page) and values_in(page)["text"] == text and sharer.versions == []


def test_nobody_replaces_anothers_work_unawares(sharer, author):
    sharer.send(SKILL)
    form = sharer.visitor.get(sharer.edit)
    taken = sharer.send(f"{SKILL}Mine.")
    assert f"was published already, by {author.name}" in text_of(taken)
    assert "memo 1.0.1" in text_of(sharer.again(taken))
    assert "1.0.1 was published while you were editing" in text_of(sharer.again(form, sharer.edit))
    renamed = sharer.again(form, sharer.edit, text=SKILL.replace("name: memo", "name: other"))
    assert "has to stay memo" in text_of(renamed) and len(sharer.versions) == 2


@pytest.mark.parametrize(
    "upload",
    [
        ("SKILL.md", SKILL.encode("utf-16")),
        ("skill.txt", SKILL.replace("\n", "\r\n").encode("utf-8-sig")),
        ("SKILL.md", f"\n```markdown\n{SKILL}```\n".encode()),
        ("memo.skill", zip_of({"memo/SKILL.md": SKILL})),
        ("a.zip", zip_of({"skill.md": SKILL}, mode=0)),
        ("a.zip", zip_of({"a\\b\\SKILL.md": SKILL, "a\\b\\.env": "A=1"})),
        ("a.zip", zip_of({"m/SKILL.md": SKILL, "__MACOSX/m/._SKILL.md": "", "m/.git/HEAD": ""})),
        ("SKILL.md", f"~~~ markdown\n{SKILL}~~~\n".encode()),
        ("a.zip", zip_of({"m/SKILL.md": SKILL, "m/Icon\r": ""})),
    ],
    ids=range(9),
)
def test_the_forms_that_people_save(sharer, upload):
    sharer.send(file=upload)
    [version] = sharer.versions
    paths = [file["path"] for file in version.manifest["files"]]
    assert paths == [".claude-plugin/plugin.json", "skills/memo/SKILL.md"]
    assert sharer.file("memo/SKILL.md") == SKILL


def test_a_zip_is_kept_for_the_next_round_and_its_files_for_the_next_version(sharer):
    as_macos_writes = zip_of({"SKILL.md": SKILL, "caf__.txt": "1"}).replace(b"f__", "fé".encode())
    sharer.again(sharer.send(file=("memo.zip", as_macos_writes), verb="preview"))
    sharer.again(sharer.visitor.get(sharer.edit), sharer.edit, text=f"{SKILL}More.")
    assert sharer.file("memo/café.txt", "1.0.1") == "1"


def test_a_plugin_is_mended_and_numbered(sharer):
    hook = {"type": "command", "command": "${CLAUDE_PLUGIN_ROOT}/run.sh"}
    hooks = json.dumps({"hooks": {"Stop": [{"hooks": [hook]}]}})
    files = PLUGIN | {"hooks/hooks.json": hooks, "run.sh": "#!/bin/sh\r\n"}
    assert "run.sh is run, and is not executable" in sharer.send(file=("a.zip", zip_of(files))).text
    for own in ("0.1", "2.0"):
        files[".claude-plugin/plugin.json"] = json.dumps({"name": "memo", "version": own})
        form = sharer.visitor.get(sharer.edit)
        sharer.again(form, sharer.edit, file=("a.zip", zip_of(files)))
    assert [version.number for version in sharer.versions] == ["1.0.0", "1.0.1", "2.0.0"]
    assert json.loads(sharer.file(".claude-plugin/plugin.json", "1.0.1"))["version"] == "1.0.1"


WITH_A_PASSWORD = zip_of(PLUGIN).replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1")
BAD_UPLOADS = {
    "stays inside the folder": zip_of(PLUGIN | {"../a": ""}),
    "clash on some disks": zip_of(PLUGIN | {"a": "", "A": ""}),
    "a link or a device": zip_of(PLUGIN, mode=stat.S_IFLNK),
    "more than 64 parts": zip_of(PLUGIN | {"a/" * 64 + "b": ""}),
    "has a password": WITH_A_PASSWORD,
    "zip it again with Deflate": zip_of(PLUGIN, zipfile.ZIP_BZIP2),
    "Git LFS pointer": zip_of(
        PLUGIN
        | {
            "a.png": "version https://git-lfs.github.com/spec/v1\noid sha256:"
            + "0" * 64
            + "\nsize 1\n"
        }
    ),
    "is damaged": zip_of(PLUGIN)[:-30],
    "it has a/SKILL.md, b/SKILL.md": zip_of({"a/SKILL.md": SKILL, "b/SKILL.md": SKILL}),
    "has no SKILL.md": zip_of({}),
    "plugin.json: ": zip_of({".claude-plugin/plugin.json": "{"}),
    "rich text": b"{\\rtf1 ---",
}


@pytest.mark.parametrize("cause", BAD_UPLOADS)
def test_a_bad_upload_is_refused_with_its_cause(sharer, cause):
    page = sharer.send("Typed", file=("a.zip", BAD_UPLOADS[cause]))
    assert cause in text_of(page) and values_in(page)["text"] == "Typed" and sharer.versions == []


@pytest.mark.parametrize("limit", ["FOLDER_BYTES", "FOLDER_FILES", "_LARGEST_INDEX"])
def test_a_zip_has_an_archives_limits(sharer, limit):
    with patch(f"conformance.marketplaces.zips.{limit}", 1):
        assert "is over the limit" in sharer.send(file=("a.zip", zip_of(PLUGIN))).text


def test_where_it_starts_off_and_who_may_use_it(sharer, author, stranger, visit, ggui, settings):
    def is_on():
        return answer(author.http.get(f"/v1/scopes/{author.scope}"))["browserPublishing"]

    author.add_member(stranger, "reader")
    assert "can publish in no scope" in visit(stranger).get("/share").text
    visit(stranger).submit(
        "/share", scope=author.scope, visibility="private", text=SKILL, publish=1
    )
    assert is_on() and sharer.versions == []
    signer = Scope.objects.get(name=author.scope).allowed_signers.create(identity="a@example.test")
    assert not is_on() and "it has a list of signers" in sharer.visitor.get("/share").text
    signer.delete()
    settings.GGUI_PUBLIC_SIGNING = "sigstore"
    assert not is_on()
    settings.GGUI_ACCESS = "members"
    assert is_on()
    settings.GGUI_ACCESS = "open"
    trust(author)
    assert values_in(sharer.send(SKILL))["text"] == SKILL and sharer.versions == []
    sharer.visitor.submit(f"/settings/scopes/{author.scope}", add="browser", is_on="on")
    sharer.send(SKILL, visibility="public")
    assert is_on() and sharer.versions == []
    sharer.send(SKILL)
    ggui("scope", "set", author.scope, "--no-browser-publishing")
    sharer.visitor.get(sharer.edit, 403)
    assert len(sharer.versions) == 1


def test_no_author_can_pass_for_the_registry(author):
    body = author.folder()
    payload = canonical_json(body["manifest"])
    forged = ed25519.sign_on_behalf(payload, bytes(author.key), author.url, author.name)
    answer(author.send(body | {"signature": forged}), 400, "signature_invalid")
    forged["publicKeyId"] = answer(author.http.get("/v1/info"))["signingKeyId"]
    answer(author.send(body | {"signature": forged}), 400, "signature_invalid")


def test_the_key_follows_from_the_secret_key_alone(anonymous, settings):
    def key_id():
        return anonymous.get("/v1/info").json()["signingKeyId"]

    first = key_id()
    settings.GGUI_DATA_DIR = settings.GGUI_DATA_DIR / "another host"
    assert key_id() == first
    settings.SECRET_KEY = "that of whoever has only a backup"
    assert key_id() != first


def with_version(number, more=""):
    return SKILL.replace("name: memo", f"name: memo\nversion: {number}") + more


def test_an_edit_starts_from_the_version_on_the_page_and_keeps_a_beta_a_beta(sharer, author):
    sharer.send(with_version("1.0.0"))
    sharer.again(
        sharer.visitor.get(sharer.edit), sharer.edit, text=with_version("2.0.0-beta", "New")
    )
    assert "New" not in values_in(sharer.visitor.get(sharer.edit))["text"]
    for number in ("1.0.0", "2.0.0-beta", "2.0.0-beta.1"):
        page = sharer.visitor.get(f"/{author.scope}/memo/{number}")
        address = re.search(f'href="({sharer.edit}.*?)"', page.text)[1]
        form = sharer.visitor.get(address)
        assert f"It starts from {number}." in text_of(form)
        sharer.again(form, address)
    sharer.again(sharer.visitor.get(sharer.edit), sharer.edit, text=with_version("2.0.0"))
    numbers = [version.number for version in sharer.versions[2:]]
    assert numbers == ["1.0.1", "2.0.0-beta.1", "2.0.0-beta.2", "2.0.0"]


@pytest.mark.parametrize("tags", [[], ["agent-skill"]])
def test_a_skill_file_does_not_take_the_place_of_a_whole_plugin(sharer, author, tags):
    files = {"skills/memo/SKILL.md": SKILL, "commands/go.md": "Go"}
    author.publish(author.folder(name="memo", files=files, entry={"name": "memo", "tags": tags}))
    form = sharer.visitor.get(sharer.edit)
    refused = sharer.again(form, sharer.edit, file=("SKILL.md", SKILL.encode()))
    assert "Give a zip of the whole plugin" in text_of(refused) and len(sharer.versions) == 1


@pytest.mark.parametrize("access", ["public", "members"])
def test_the_text_outlives_a_quarantine_and_a_session(registry, sharer, settings, access):
    sharer.send(SKILL)
    settings.GGUI_ACCESS = access
    form = sharer.visitor.get(sharer.edit)
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', form.text)[1]
    typed = values_in(form) | {"csrfmiddlewaretoken": token, "text": "<b>Mine", "publish": ""}
    registry.manage("quarantine", str(sharer.versions[0]), "--reason", "Steals")
    for cause in ("in quarantine", "signed out"):
        page = sharer.visitor.http.post(sharer.edit, data=typed)
        assert cause in text_of(page) and "&lt;b&gt;Mine</textarea>" in page.text
        sharer.visitor.http.cookies.delete("sessionid")
