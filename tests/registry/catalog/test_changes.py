"""All of a change can be read."""

import html
import re
from urllib.parse import unquote

import pytest

from tests.support.repositories import write
from tests.support.visitor import text_of


@pytest.fixture
def changes(author, visit):
    """Publishes two versions, and gives a function that opens their comparison."""

    def publish(old, new):
        for version, files in (("1.0.0", old), ("1.1.0", new)):
            author.publish(author.folder(version=version, files=files))
        versions = {"from": "1.0.0", "to": "1.1.0"}
        return lambda **query: visit().get(f"/{author.scope}/review/diff", **versions, **query)

    return publish


def lines(page, kind):
    rows = re.findall(rf'<div class="{kind}" data-line="\d*">(.*?)</div>', page.text, re.DOTALL)
    return [html.unescape(re.sub(r'<span class="sign">.</span>|<[^>]+>', "", row)) for row in rows]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ({}, {"a.md": ""}, "a.md added It is empty."),
        ({"a.md": ""}, {}, "a.md removed It is empty."),
        ({"a.md": "Text"}, {"a.md": ""}, "a.md changed"),
        ({"a.md": "a\nb\n"}, {"a.md": "a\r\nb\r\n"}, "were LF, and are now CRLF"),
        ({"a.md": "a\nb\n"}, {"a.md": "a\r\nb\n"}, "mixed (1 of 2 are CRLF)"),
        ({"a.md": "a\n"}, {"a.md": "a"}, "newline at its end was removed"),
    ],
)
def test_a_change_that_no_line_shows_is_put_in_words(changes, old, new, told):
    assert told in text_of(changes(old, new)())


def test_a_change_of_the_executable_bit_or_of_a_picture_is_told(ggui, author, visit):
    folder = write(ggui.create("plugin", f"{author.scope}/review"), {"tool": "true"})
    for version, mode in (("1.0.0", 0o644), ("1.1.0", 0o755)):
        (folder / "tool").chmod(mode)
        (folder / "logo.png").write_bytes(b"\x89PNG\0" + mode * b"\xff")
        ggui("plugin", "publish", folder, "--version", version)
    text = text_of(visit().get(f"/{author.scope}/review/diff"))
    assert "tool changed It is now executable." in text
    assert "logo.png changed It is not text: 425 to 498 bytes." in text


@pytest.mark.parametrize("sentences", [200, 20_000])
def test_the_changed_words_of_a_long_line_are_marked(changes, sentences):
    start = "".join(f"Step {n}; go on. " for n in range(sentences))
    page = changes({"a.md": start + "Then ask first."}, {"a.md": start + "Then never first."})()
    assert re.findall("<mark>(.*?)</mark>", page.text)[:2] == ["ask", "never"]
    if sentences == 200:
        assert lines(page, "added")[0] == start + "Then never first."


def test_every_line_of_every_file_can_be_opened(changes):
    files = {f"f{n:02}.py": f"print({n})" for n in range(40)}
    files["long.py"] = "".join(f"line {n}\n" for n in range(4000))
    compare = changes({}, files)
    first = compare()
    to_open = re.findall(r'data-more="replace" href="[^"]*file=([^"]+)"', first.text)
    shown = {*lines(first, "added")}
    assert "long.py" in to_open
    for name in to_open:
        for number in range(1, 10):
            page = compare(file=unquote(name), page=number)
            shown |= {*lines(page, "added")}
            if "Show more of it" not in page.text:
                break
    assert shown >= {line for text in files.values() for line in text.splitlines()}


def test_powers_come_first_then_code_then_prompts_then_the_rest(changes):
    server = '{"db": {"command": "python", "args": ["main.py"]}}'
    new = {"README.md": "Read.", "commands/a.md": "Say it.", "util.py": "pass", ".mcp.json": server}
    text = text_of(changes({}, new)())
    order = [
        "MCP servers: new",
        "its powers may run",
        "util.py added",
        "Say it.",
        "README.md added",
    ]
    assert sorted(order, key=text.index) == order
