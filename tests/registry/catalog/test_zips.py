import io
import json
from zipfile import ZipFile

from tests.support.repositories import write


def test_a_plugins_zip_has_what_its_entry_declares(author, visit):
    entry = {"name": "review", "mcpServers": {"db": {"command": "db"}}}
    author.publish(author.folder(files={"run.sh": "true"}, entry=entry, visibility="private"))
    path = f"/{author.scope}/review/1.0.0/zip"
    archive = ZipFile(io.BytesIO(visit(author).get(path).content))
    assert archive.getinfo("run.sh").external_attr >> 16 & 0o100
    assert json.loads(archive.read(".claude-plugin/plugin.json")) == entry | {"version": "1.0.0"}
    visit().get(path, 404)
    author.yank("review", "1.0.0")
    visit(author).get(path, 404)


def test_a_skills_zip_is_its_folder(ggui, author, visit, tmp_path):
    write(tmp_path, {"SKILL.md": "---\nname: tidy\ndescription: Tidies.\n---\n", "README.md": ""})
    ggui("skill", "publish", tmp_path, "--scope", author.scope, "--version", "1.0.0")
    archive = ZipFile(io.BytesIO(visit().get(f"/{author.scope}/tidy/1.0.0/zip").content))
    assert sorted(archive.namelist()) == ["tidy/README.md", "tidy/SKILL.md"]
