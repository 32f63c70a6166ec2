"""The gate's rules beyond the vectors, which tests/api/test_check.py sends over HTTP."""

import threading

import psutil
import pytest

from conformance.javascript import process, tools
from conformance.kinds import run_gate
from conformance.limits import SOURCE_BYTES
from tests.support.author import CODE, EXPORT, SOURCE

IDENTITY = {"scope": "@acme", "name": "thing", "version": "1.0.0", "visibility": "public"}
GADGET = IDENTITY | {"kind": "gadget", "description": "d", "bundle": "a.ts", "exports": [EXPORT]}
BLUEPRINT = IDENTITY | {"kind": "blueprint", "source": SOURCE}


def gadget(code=CODE, **fields):
    return run_gate(GADGET | fields, {"bundle.js": code if type(code) is bytes else code.encode()})


def blueprint(source=SOURCE, **fields):
    return run_gate(BLUEPRINT | {"source": source} | fields, {})


def codes(report):
    return [error.code for error in report.errors]


def rendering(body, **fields):
    return blueprint(f"export default function A(props: any) {{ {body} }}", **fields)


def props(**properties):
    return {"propsSpec": {"properties": {k: {"schema": {}} | v for k, v in properties.items()}}}


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"description": "😀" * 281}, ("description",)),
        ({"tags": ["ok", "Bad"]}, ("tags", 1)),
        ({"bundleHost": "a.example:٨٠"}, ("bundleHost",)),
        ({"requires": ["GGUI_PUBLIC_APP_A\n"]}, ("requires", 0)),
        ({"connect": ["https://a.example/ ; script-src *"]}, ("connect", 0)),
        ({"author": {"name": "A", "url": "ftp://a.example"}}, ("author", "url")),
        ({"homepage": "https://a.example\n"}, ("homepage",)),
        ({"version": "1.0.0+a-b"}, ("version",)),
        ({"version": "1.0." + "9" * 300}, ("version",)),
        ({"mcpTools": []}, ("mcpTools",)),
        ({"mcpTools": [{"tool": "a"}, {"tool": "a"}]}, ("mcpTools",)),
        ({"mcpTools": [{"tool": "a", "server": None}]}, ("mcpTools", 0, "server")),
        ({"peer_deps": {}}, ("peer_deps",)),
        (
            {"exports": [EXPORT | {"example": [{"__proto__": 1}]}]},
            ("exports", 0, "example", 0, "__proto__"),
        ),
    ],
)
def test_a_manifest_fault_names_its_path(fields, path):
    assert [(e.code, e.path) for e in gadget(**fields).errors] == [("manifest_invalid", path)]


def test_what_looks_odd_but_is_valid():
    assert gadget(description="😀" * 280, version="1.0." + "9" * 40).ok
    assert gadget(exports=[EXPORT | {"example": None}]).ok
    assert blueprint(version="1.0.0-rc-1+a-b").ok
    assert blueprint(contract={"contextSpec": {"a": {"schema": {}, "debounceMs": 300.0}}}).ok
    assert blueprint(contract={"agentCapabilities": {"tools": {}, "later": 1}}).ok


def test_a_misspelt_key_gets_a_suggestion():
    assert 'did you mean "peerDeps"?' in gadget(peerdeps={}).errors[0].message


@pytest.mark.parametrize(
    "statement",
    [
        'export {} from "x"',
        'export /* a */ { // b\n } from "x"',
        'export * as x from "x"',
        'import {} from "x"',
        'import.defer("x")',
        'import("re" + "act")',
        'import("peer/../x")',
        'import "peerless"',
        'import "https://a.example/x.js"',
        f'export {{}} from "{"x" * 5000}"',
    ],
    ids=lambda statement: statement[:30],
)
def test_every_way_to_load_a_module_counts(statement):
    peers = {"peer": "1", "https://a.example": "1"}
    assert codes(gadget(f"{statement};\n{CODE}", peerDeps=peers)) == ["disallowed_import"]


def test_an_empty_export_is_found_anywhere_in_a_large_bundle():
    filler = "".join(f"const é{n} = {n};\n" for n in range(3000))
    report = gadget("".join(f'{{{filler}}} export {{}} from "x{n}";' for n in range(5)) + CODE)
    assert [error.detail["source"] for error in report.errors] == [f"x{n}" for n in range(5)]


def test_text_that_looks_like_a_syntax_tree_is_only_text():
    assert gadget(CODE + """export {}; '"specifiers":[],"source":{"type":"Literal"'""").ok


@pytest.mark.parametrize(
    "statement", ['import x = require("x")', 'export type {} from "x"', 'type T = import("x").T']
)
def test_typescript_imports_count(statement):
    assert codes(blueprint(f"{statement};\n{SOURCE}")) == ["blueprint_disallowed_import"]


@pytest.mark.parametrize("code", ["let a; let a;", "export { nothing };", "let a: number;"])
def test_what_a_browser_would_refuse_is_a_parse_error(code):
    assert codes(gadget(code + CODE)) == ["bundle_parse_error"]


def test_positions_count_characters_after_emoji():
    [error] = gadget('// 😀😀\r\nconst a = "😀"; a = ;').errors
    assert error.detail == {"line": 2, "column": 20, "offset": 29}
    [error] = gadget('"😀😀"; import "x";' + CODE).errors
    assert error.detail == {"source": "x", "line": 1, "column": 14}


def test_a_bundle_must_be_utf8():
    [error] = gadget(b"\n// caf\xe9\n" + CODE.encode()).errors
    assert (error.code, error.detail["line"]) == ("bundle_parse_error", 2)
    assert "UTF-8" in error.message


def test_bottomless_nesting_is_refused_and_the_parser_recovers():
    assert codes(gadget("(" * 100_000)) == ["bundle_parse_error"]
    assert codes(blueprint("x = " + "[" * 100_000)) == ["blueprint_compile_error"]
    assert gadget().ok and blueprint().ok


def test_the_source_limit_counts_bytes():
    full = SOURCE + "//" + "é" * ((SOURCE_BYTES - len(SOURCE) - 2) // 2)
    assert blueprint(full).ok
    assert codes(blueprint(full + "é")) == ["blueprint_source_too_large"]


def test_import_export_and_fixture_faults_come_together():
    report = blueprint(
        'import "x"; export default interface A {}',
        contract=props(a={"required": True}),
        fixtureProps={},
    )
    assert codes(report) == [
        "blueprint_disallowed_import",
        "blueprint_missing_default_export",
        "fixture_props_shape_mismatch",
    ]


def test_compiling_keeps_names_and_assumes_a_global_react():
    compiled = blueprint().products["compiled.js"].decode()
    assert '__name(Note, "Note");' in compiled and 'React.createElement("p", null' in compiled


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('throw new Error("boom")', "Error: boom"),
        ("return <p>{props.user.name}</p>", "reading 'name'"),
        ("return <p>{{ a: 1 }}</p>", "Objects are not valid as a React child"),
        ("return A(props) + 1", "RangeError"),
        ('return require("fs")', "cannot load fs"),
        ('return fetch("/")', "fetch is not defined"),
        ("Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)", "cannot be called"),
        ("return process.env.HOME", "process is not defined"),
    ],
)
def test_the_probe_says_why_a_render_failed(body, cause):
    [error] = rendering(body).errors
    assert error.code == "blueprint_runtime_probe_failed" and cause in error.message


def test_the_probe_takes_the_fixture_then_examples_then_defaults():
    body = "return <p>{props.a + props.b}</p>"
    contract = props(a={"example": "E", "default": "-", "required": True}, b={"default": "D"})
    assert rendering(body, contract=contract).products["preview.html"] == b"<p>ED</p>"
    report = rendering(body, contract=contract, fixtureProps={"a": "<", "b": "é"})
    assert report.products["preview.html"].decode() == "<p>&lt;é</p>"


def test_the_probe_is_skipped_when_a_required_prop_has_no_value():
    report = rendering("throw 1", contract=props(title={"required": True}))
    assert report.ok and "title" in report.warnings[0].message


def test_gadget_hooks_and_common_browser_functions_work_in_the_probe():
    report = blueprint("""
        import { useCamera } from "@ggui-ai/gadgets";
        import * as all from "@ggui-ai/gadgets";
        export default function A() {
          const { status } = useCamera(), [value] = all.useGeolocation(), [n] = React.useState(2);
          console.log(value);
          return <p>{[status, n, new URL("https://a.example/b").host, btoa("a")].join()}</p>;
        }""")
    assert report.products["preview.html"] == b"<p>idle,2,a.example,YQ==</p>"


def test_one_probe_leaves_nothing_for_the_next():
    assert rendering("(globalThis as any).left = 1; return null").ok
    report = rendering("return <p>{typeof left}</p>")
    assert report.products["preview.html"] == b"<p>undefined</p>"


def test_browser_classes_can_be_made_while_rendering():
    report = rendering("""
        const form = new FormData(), headers = new Headers({ Accept: "a" });
        form.append("b", new File(["é", new Blob(["c"])], "d"));
        const { aborted } = new AbortController().signal;
        return <p>{[aborted, form.get("b").size, headers.get("accept")].join()}</p>""")
    assert report.products["preview.html"] == b"<p>false,3,a</p>"


def test_a_throw_that_suspense_hides_gets_a_warning():
    report = rendering("const B = () => { throw 1 }; return <React.Suspense><B /></React.Suspense>")
    assert report.ok and "only partly" in report.warnings[0].message


def test_an_array_that_v8s_own_limit_misses_runs_out_of_memory(monkeypatch):
    monkeypatch.setattr(tools, "PROBE_SECONDS", 60)  # on a slow machine the time runs out first
    [error] = rendering("new Array(1e8).fill(1)").errors
    assert "ran out of memory (256 MB)" in error.message


def test_time_spent_waiting_for_a_processor_does_not_count(monkeypatch):
    module = "exports.default = () => 'shown'"
    assert tools.render(module, "{}") == "shown"
    monkeypatch.setattr(tools, "PROBE_SECONDS", 2)
    child = psutil.Process(process._idle["any"][-1]._process.pid)
    child.suspend()
    threading.Timer(2.5, child.resume).start()
    assert tools.render(module, "{}") == "shown"


def test_a_warm_engine_keeps_none_of_the_sources_that_it_has_parsed():
    process._stop_children()
    tools.scan("", "js")
    engine = psutil.Process(process._idle["parsing"][-1]._process.pid)
    at_first = engine.memory_info().rss
    for number in range(60):
        tools.scan(f'export default "{number}{"x" * 500_000}"', "js")
    assert engine.memory_info().rss - at_first < 45e6  # kept, they take over 70 MB


def test_engines_that_are_spare_end_and_one_stays_warm():
    def engines():
        return [
            each for each in psutil.Process().children() if str(process.CHILD) in each.cmdline()
        ]

    tools.scan("", "js"), tools.transform(b"", ())
    last = len(engines())
    process.stop_spare_children(idle_seconds=60)
    assert len(engines()) == last > 1
    process.stop_spare_children(idle_seconds=0)
    assert len(engines()) == 1 and tools.transform(b"1 + 1", ())
