"""Gadgets as people write them, from a TOML file such as tests/interop/gadgets.toml."""

import base64
import tomllib

from tests.support.programs import ROOT
from tests.support.repositories import write


def read_cases(path):
    return tomllib.loads((ROOT / path).read_text())


PRELUDE = read_cases("tests/interop/gadgets.toml")["prelude"]


def write_gadget(folder, scope, case):
    export = {"component": "Demo", "description": "A case.", "usage": "Show it.", "example": {}}
    export["example"] = case.get("example", {})
    manifest = {"kind": "gadget", "scope": scope, "name": "case", "version": "1.0.0"} | {
        "visibility": "public",
        "description": "A case.",
        "bundle": "src/index.tsx",
        "exports": [export],
    }
    manifest |= {
        key: case[key] for key in ("style", "peerDeps", "connect", "bundle") if key in case
    }
    files = {"index.tsx": PRELUDE + case["source"]} | case.get("files", {})
    write(folder / "src", files)
    for name, content in case.get("binaries", {}).items():
        (folder / "src" / name).write_bytes(base64.b64decode(content))
    for name, target in case.get("links", {}).items():
        (link := folder / name).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(folder / target)
    return write(folder, {"ggui.gadget.json": manifest})


def check_case(ggui, author, host, folder, case):
    write_gadget(folder, author.scope, case)
    if "told" in case:
        error = ggui.fails("gadget", "publish", folder).partition("error:")[2]
        assert case["told"] in error and "src/index.tsx:" in error, error
        assert not (ggui.home / ".ggui").exists()  # so nothing was signed
        return
    warnings = ggui("gadget", "publish", folder).err.partition("warning:")[2]
    assert case["warned"] in warnings if "warned" in case else warnings == "", warnings
    ggui("install", f"{author.scope}/case", "--strict")
    types = author.http.get(ggui.config["app"]["gadgets"][0].get("typesUrl", "/none")).text
    assert case.get("typed", "") in types, types
    host.show(ggui.config["app"]["gadgets"], export="Demo", props={})
    host.expect_text("WORKS")


if __name__ == "__main__":  # for `npm install`
    for path in sorted(ROOT.glob("tests/interop/*.toml")):
        print(*(f"{name}@{version}" for name, version in read_cases(path)["packages"].items()))
