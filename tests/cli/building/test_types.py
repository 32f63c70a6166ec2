import json

import pytest

from tests.support.agent import Agent
from tests.support.author import CODE, answer, sha384
from tests.support.repositories import write
from tests.support.shell import edit_json
from tests.support.web import Reply

TYPES = "export declare function useTimer(): number;\n"


def typed(author, **fields):
    code = f"{CODE}//# typesSri=sha384-{sha384(TYPES.encode())}\n"
    return author.gadget(code=code, **fields) | {"types": TYPES}


def packed_types(ggui, folder):
    warnings = ggui("gadget", "pack", folder).err
    path = folder / ".ggui/pack/types.d.ts"
    return path.read_text() if path.exists() else None, warnings


def test_types_are_generated_published_and_installed(ggui, author, anonymous):
    folder = ggui.create("gadget", f"{author.scope}/map", "--visibility", "private")
    source = """import { useState } from "react"; import type { Spot } from "./spot";
        /** Where the map is. */ export const useMap = (start?: Spot) => useState(start)[0];"""
    write(folder, {"src/index.ts": source, "src/spot.ts": "export interface Spot { lat: number }"})
    ggui("gadget", "publish", folder)
    ggui("install", f"{author.scope}/map", "--browser-access")
    [entry] = ggui.config["app"]["gadgets"]
    types = anonymous.get(entry["typesUrl"])
    assert entry["typesSri"] == f"sha384-{sha384(types.content)}"
    assert "useMap: (start?: Spot) => Spot | undefined" in types.text
    assert "lat: number" in types.text and "Where the map is" in types.text
    assert "./spot" not in types.text


def test_the_file_that_package_json_names_comes_first(offline_ggui):
    folder = offline_ggui.create("gadget", "@acme/map")
    own = "export declare function useMap(): 'by hand';\n"
    write(folder, {"types/map.d.ts": own, "types/index.d.ts": 'export * from "./map";'})
    edit_json(folder / "package.json", exports={".": {"import": {"types": "./types/index.d.ts"}}})
    assert "useMap(): " in (flat := packed_types(offline_ggui, folder)[0]) and "by hand" in flat
    edit_json(folder / "package.json", types="types/map.d.ts")
    assert packed_types(offline_ggui, folder)[0] == own
    write(folder, {"types/map.d.ts": TYPES, "src/a.js": "export function useMap() {}"})
    edit_json(folder / "ggui.gadget.json", bundle="src/a.js")
    types, warnings = packed_types(offline_ggui, folder)
    assert types is None and "does not declare useMap" in warnings


def test_a_fault_in_built_types_is_told_without_colour_codes(offline_ggui):
    folder = offline_ggui.create("gadget", "@acme/map")
    broken = "export declare const useMap: (;"
    write(folder, {"index.d.mts": 'export * from "./map.mjs";', "map.d.mts": broken})
    edit_json(folder / "package.json", types="index.d.mts")
    _, warnings = packed_types(offline_ggui, folder)
    assert "no types are published from index.d.mts" in warnings and "map.d.mts(1," in warnings
    assert "[0;31m" not in warnings


def test_types_that_the_bundle_does_not_name_are_refused(author):
    answer(author.send(typed(author) | {"types": TYPES + " "}), 400, "signature_invalid")
    answer(author.send(author.gadget() | {"types": TYPES}), 400, "signature_invalid")
    answer(author.send(author.blueprint() | {"types": TYPES}), 400, "manifest_invalid")


@pytest.mark.live
def test_an_install_refuses_other_types_and_an_audit_finds_them(ggui, author, proxy):
    author.publish(typed(author))
    timer = f"{author.scope}/timer"
    proxy.alter = lambda request, reply: Reply(b"any") if "types.d.ts" in request.path else reply
    assert "its types are not" in ggui.fails("install", timer, "--registry", proxy.url)
    ggui("install", timer)
    listed = Agent(author.url).call("list_gadgets", query=timer)["gadgets"]
    config = ggui.config
    assert listed == config["app"]["gadgets"]
    config["app"]["gadgets"][0]["typesSri"] = "sha384-other"
    ggui.config_file.write_text(json.dumps(config))
    assert "its types are not" in ggui("audit", status=1).out
    ggui("install", "--frozen")
    ggui("audit")
