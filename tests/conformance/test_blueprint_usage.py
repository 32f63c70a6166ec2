import pytest

from conformance.kinds import run_gate

WIRE = 'import { useAction, useContract } from "@ggui-ai/wire";\n'
SAVE = {"actionSpec": {"save": {"label": "Save"}}}
MAP = {"clientCapabilities": {"gadgets": {"@acme/map": {"useMap": {}, "Map": {}}}}}
ONLY_HERE = "blueprint_import_not_portable"


def gate(source, contract):
    identity = {"kind": "blueprint", "scope": "@acme", "name": "card", "version": "1.0.0"}
    return run_gate(identity | {"visibility": "public", "source": source, "contract": contract}, {})


@pytest.mark.parametrize(
    ("body", "contract", "codes"),
    [
        ('() => <a onClick={useAction("save")} />', SAVE, []),
        ("() => <a onClick={useContract({}).useAction(`save`)} />", SAVE, []),
        ('({ name = "save" }) => <a onClick={useAction(name)} />', SAVE, []),
        ("() => <a title=\"useAction('save')\" />", SAVE, ["action_never_sent"]),
        ('() => { const save = useAction("save"); return <a /> }', SAVE, ["action_never_sent"]),
        (
            '() => <a onClick={useAction("sav")} />',
            SAVE,
            ["action_not_declared", "action_never_sent"],
        ),
        ("({ onSave }) => <a onClick={onSave} />", {}, ["callback_prop"]),
        ("(props) => <a onClick={() => props.save?.()} />", {}, ["callback_prop"]),
        (
            "({ onSale }) => <a>{onSale}</a>",
            {"propsSpec": {"properties": {"onSale": {"schema": {}}}}},
            [],
        ),
    ],
)
def test_what_would_not_act_gets_a_warning(body, contract, codes):
    report = gate(f"{WIRE}export default {body}", contract)
    assert report.ok
    assert [each.code for each in report.warnings] == [ONLY_HERE, *codes]


def test_the_hosts_modules_and_declared_gadgets_are_admitted_and_rendered():
    source = """import { Map, useMap } from "@acme/map";
        import { Card, Text } from "@ggui-ai/design/primitives";
        import { colors } from "@ggui-ai/design/tokens";
        export default () => <Card><Text style={{ color: `${colors.gray[500]}` }}>
          Here {useMap().places.length > 0 && <Map />}</Text></Card>"""
    report = gate(source, MAP)
    assert b"Here" in report.products["preview.html"]
    assert "@acme/map, @ggui-ai/design/primitives" in report.warnings[0].message
    assert '"@acme/map" may not be imported' in gate(source, {}).errors[0].message


@pytest.mark.parametrize(
    ("source", "code"),
    [
        ('import "@ggui-ai/design/inside"; export default () => 1', "blueprint_disallowed_import"),
        ('import "@acme/map/inside"; export default () => 1', "blueprint_disallowed_import"),
        (
            'import { Buton } from "@ggui-ai/design"; export default () => <Buton />',
            "blueprint_runtime_probe_failed",
        ),
    ],
)
def test_what_the_host_lacks_is_refused(source, code):
    assert [each.code for each in gate(source, MAP).errors] == [code]


def test_a_throw_that_a_stand_in_may_have_caused_is_only_a_warning():
    source = 'import { useMap } from "@acme/map"; export default () => JSON.parse(useMap().json)'
    assert gate(source, MAP).warnings[0].code == "blueprint_runtime_probe_skipped"


def test_a_portal_gets_a_warning():
    source = 'import { createPortal } from "react-dom"; export default () => void createPortal'
    assert [each.code for each in gate(source, {}).warnings] == ["blueprint_import_undefined"]
