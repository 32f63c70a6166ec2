"""A plugin or a skill as a zip, for clients that take only an upload."""

import json
import os
import shutil
import tempfile
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from django.http import HttpRequest, HttpResponse

from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.archive import members
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list
from conformance.marketplaces.skills import is_a_lone_skill
from registry.api.marks import with_file
from registry.api.policies import unpacks_a_version
from registry.dashboard.actions import caller_of
from registry.models import Version
from registry.models.blob import open_blob
from registry.versions.finding import find_version

_ONLY_FOR_A_MARKETPLACE = ("category", "tags")
_COMBINED = ("commands", "agents", "skills", "hooks", "mcpServers", "lspServers", "outputStyles")


@unpacks_a_version
def download(request: HttpRequest, **address: str) -> HttpResponse:
    version = find_version(caller_of(request), **address)
    if version.artifact.kind != "plugin":
        raise Refusal(Code.NOT_FOUND, "only a plugin or a skill has a zip")
    if withdrawal := version.withdrawal:
        code = Code.QUARANTINED if withdrawal.is_quarantine else Code.NOT_FOUND
        raise Refusal(code, f"{version} is withdrawn: {withdrawal.reason}")
    name = f"{version.artifact.name}-{version.number}.zip"
    headers = {
        "Content-Disposition": f'attachment; filename="{name}"',
        "Cache-Control": "private, no-store",
    }
    with tempfile.TemporaryFile() as file:
        with ZipFile(file, "w") as archive:
            _fill(archive, version)
        file.flush()
        kept_open = os.fdopen(os.dup(file.fileno()), "rb")
    return with_file(HttpResponse(content_type="application/zip", headers=headers), kept_open)


def _fill(archive: ZipFile, version: Version) -> None:
    """A skill is its one folder. A plugin has its files at the top."""
    manifest = version.manifest
    is_a_skill = is_a_lone_skill(manifest["entry"], [file["path"] for file in manifest["files"]])
    plugin_json: JsonObject = {"version": version.number}
    with open_blob(version.digests[filenames.ARCHIVE]) as blob:
        for member in members(blob):
            if member.path == PLUGIN_JSON:
                plugin_json = json.load(member.content)
            elif not is_a_skill or member.path.startswith("skills/"):
                path = member.path.removeprefix("skills/") if is_a_skill else member.path
                with _new_member(archive, path, member.executable) as target:
                    shutil.copyfileobj(member.content, target)
    if not is_a_skill:
        with _new_member(archive, PLUGIN_JSON, is_executable=False) as target:
            target.write(dump_json(_with_entry(plugin_json, manifest["entry"]), indent=2).encode())


def _new_member(archive: ZipFile, path: str, is_executable: bool) -> IO[bytes]:
    member = ZipInfo(path)
    member.compress_type = ZIP_DEFLATED
    member.external_attr = (0o100755 if is_executable else 0o100644) << 16
    return archive.open(member, "w")


def _with_entry(plugin_json: JsonObject, entry: JsonObject) -> JsonObject:
    """A zip comes with no marketplace, so what the entry declares has to go into plugin.json."""
    whole = dict(plugin_json)
    for key, value in entry.items():
        if key not in whole and key not in _ONLY_FOR_A_MARKETPLACE:
            whole[key] = value
        elif key in _COMBINED and whole[key] != value:
            whole[key] = as_list(whole[key]) + as_list(value)
    return whole
