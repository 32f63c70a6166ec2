import pytest

from tests.support.author import answer
from tests.support.programs import eventually
from tests.support.visitor import text_of

CHART = {"component": "Chart", "description": "A chart.", "usage": "Show it.", "example": {"n": 1}}
AXIS = CHART | {"component": "Axis"}


def trial_of(client, author, name="timer"):
    return answer(client.get(author.route(name, "1.0.0"))).get("trial")


CASES = {
    "fine": ("export const Chart = ({ n }) => n.toFixed()", "loads", ""),
    "lazy": ('export const Chart = () => void (() => import("react"))', "loads", ""),
    "guarded": ("export const Chart = () => typeof process + import.meta.env?.A", "loads", ""),
    "canvas": (
        "export function Chart() { document.createElement('canvas').getContext('webgl').clear() }",
        "loads",
        "",
    ),
    "only-default": ("export default () => null", "fails", "Chart: the bundle does not export it"),
    "memo": ("export const Chart = __ggui__.react.memo(() => 1)", "fails", "is not a function"),
    "node": ('export const Chart = () => require("fs")', "fails", '"require", which no browser'),
    "throws": ("export const Chart = ({ rows }) => rows.length", "fails", "Chart: TypeError"),
    "callback": ("export const Chart = ({ draw }) => draw()", "unknown", "is not a function"),
    "our-dom": ("export const Chart = () => document.body.animate([]).id", "unknown", "animate"),
    "waits": ("await new Promise(() => {}); export const Chart = () => 1", "unknown", "waits"),
    "meddles": (
        "globalThis.advance = () => 7; export const Chart = () => 1",
        "unknown",
        "interfered",
    ),
    "bottomless": (
        "const f = (w) => f(w.parent) + 1; export const Chart = () => f(window)",
        "unknown",
        "call stack",
    ),
}


def test_each_gadget_is_published_and_then_tried(author, anonymous, registry):
    for name, (code, _, _) in CASES.items():
        author.publish(author.gadget(name, code=code, exports=[CHART]))
    assert trial_of(anonymous, author, "fine") is None
    registry.try_gadgets()
    trials = {name: trial_of(anonymous, author, name) for name in CASES}
    assert {n: t["outcome"] for n, t in trials.items()} == {n: c[1] for n, c in CASES.items()}
    for name, (_, _, cause) in CASES.items():
        assert cause in trials[name].get("cause", "")


def test_an_export_that_needs_another_around_it_is_no_failure(author, anonymous, registry):
    code = "export const Chart = () => 1, Axis = () => { throw Error('Put me in a Chart') }"
    author.publish(author.gadget(code=code, exports=[CHART, AXIS]))
    registry.try_gadgets()
    expected = {"outcome": "unknown", "cause": "Axis: Error: Put me in a Chart"}
    assert trial_of(anonymous, author) == expected


@pytest.mark.live
def test_a_bare_import_still_publishes_and_everyone_is_told(author, ggui, visit, registry):
    code = 'import { useState } from "react"; export const useTimer = () => useState(0)'
    [warning] = author.publish(author.gadget(code=code))["warnings"]
    assert warning["code"] == "gadget_will_not_load"
    cause = 'it imports "react", and ggui\'s host resolves no imports'
    assert eventually(lambda: trial_of(author.http, author)) == {"outcome": "fails", "cause": cause}
    timer = f"{author.scope}/timer"
    assert cause in text_of(visit().get(f"/{timer}"))
    assert cause in ggui("gadget", "info", timer).out
    assert f"fails in ggui's host: {cause}" in ggui("install", timer).err
    eventually(lambda: f"mail to {author.email}: {timer}@1.0.0 fails" in registry.log.read_text())


def test_a_quarantine_hides_the_gadgets_own_words(author, anonymous, registry):
    from registry.models import Version, WithdrawalKind
    from registry.moderation.withdrawals import withdraw

    author.publish(author.gadget(code="throw 'Visit my site'; export const useTimer = 1"))
    author.http.post(
        author.route("timer", "1.0.0", "deprecation"), json={"message": "Visit my site"}
    )
    registry.try_gadgets()
    assert "Visit my site" in trial_of(anonymous, author)["cause"]
    version = Version.objects.get(artifact__scope__name=author.scope)
    withdraw(version, WithdrawalKind.QUARANTINE, "Spam", None)
    answer(anonymous.get(author.route("timer", "1.0.0")), 410)
    for path in (author.route("timer", "1.0.0"), author.route("timer"), f"/{author.scope}/timer"):
        assert "Visit my site" not in anonymous.get(path).text


def test_a_gadget_that_never_ends_is_stopped(author, anonymous, registry, monkeypatch):
    monkeypatch.setattr("conformance.javascript.tools.TRIAL_SECONDS", 1)
    author.publish(author.gadget(code="export function useTimer() { for (;;); }"))
    registry.try_gadgets()
    expected = {"outcome": "unknown", "cause": "it did not finish within 1 s"}
    assert trial_of(anonymous, author) == expected
