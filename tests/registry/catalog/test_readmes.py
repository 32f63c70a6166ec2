import re

import pytest
from playwright.sync_api import expect

from registry.catalog.markdown import render_markdown
from tests.support.visitor import text_of

SVG = '<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'
FILES = {"docs/a b.md": "# A", "docs/logo.svg": SVG, "page.html": "<script>"}
FILES |= {"more/A.md": "", "more/README.md": ""}
OWN = "/{scope}/review/1.0.0"
CASES = [
    ("## Set it *up*!\n[up](#Set-it-up)", 'id="readme-set-it-up"', 'href="#readme-set-it-up"'),
    ('<a name="main"></a><p id="main">a</p>', 'name="readme-main"', 'id="readme-main"'),
    ("[a](./docs/a%20b.md#L3)", f'href="{OWN}/source?file=docs/a%20b.md#L3"'),
    ("[b](/docs/)", f'href="{OWN}/source?file=docs/a%20b.md&amp;view=rendered"'),
    ("[d](more) [e](more/A.md#L10n)", "more/README.md&amp;view=rendered", "rendered#readme-l10n"),
    ("[c](docs/a%20b.md#A)", 'file=docs/a%20b.md&amp;view=rendered#readme-a"'),
    ('<img src="https://a.test/a.png" alt="<b>Shot">', "[&lt;b&gt;Shot]"),
    ("[gone](../../admin/) [too](//elsewhere.test/a)", 'noreferrer">gone', 'href="//elsewhere'),
    ("See www.example.test/a.", 'href="http://www.example.test/a"'),
    ("> [!WARNING]\n> Hot", 'class="markdown-alert markdown-alert-warning"'),
    ("- [x] done\n- [ ] not yet", 'checked=""', 'type="checkbox"', 'disabled=""'),
    ("A claim[^1]\n\n[^1]: Its source", 'href="#readme-fn1"', 'id="readme-fn1"'),
    ("| n |\n| -: |\n| 1 |", '<td align="right">'),
    ("![Logo](docs/logo.svg)", f'src="{OWN}/image?file=docs/logo.svg" alt="Logo"'),
    ('<img src="docs/logo.svg?raw=true" width="9">', 'file=docs/logo.svg" width="9"'),
    ("[CI ![passing](https://ci.test/a.svg)](https://ci.test)", ">CI [passing]</a>"),
    ("![Shot](https://shots.test/a.png)", 'href="https://shots.test/a.png"', "[image: Shot]"),
]


def test_a_readme_is_shown_as_on_github(author, visit):
    readme = "\n\n<hr>\n\n".join(source for source, *_ in CASES)
    author.publish(author.folder(files=FILES | {"Readme.md": readme}))
    visitor, own = visit(), OWN.format(scope=author.scope)
    page = visitor.get(own).text
    for source, *expected in CASES:
        assert all(each.format(scope=author.scope) in page for each in expected), source
    image = visitor.get(f"{own}/image", file="docs/logo.svg")
    assert (image.text, image.headers["content-type"]) == (SVG, "image/svg+xml")
    assert image.headers["content-security-policy"].startswith("sandbox; default-src 'none'")
    for name in ("page.html", "missing.png", ""):
        visitor.get(f"{own}/image", 404, file=name)


def test_an_image_from_elsewhere_needs_the_operators_leave(settings):
    hosts = ["https://img.test/a", "https://a.cdn.test/b", "http://img.test/c", "//img.test/d"]
    hosts += ["https://img.test@other.test/e", "https://img.test.other.test/f"]
    source = "".join(f'[![badge]({url})](https://ci.test) <img src="{url}">' for url in hosts)
    for allowed, shown in (([], []), (["img.test", "*.cdn.test"], hosts[:2])):
        settings.GGUI_README_IMAGES = allowed
        html = render_markdown(f"{source} {allowed}".encode())
        assert sorted(set(re.findall(r'src="([^"]*)"', html))) == sorted(shown)
        assert html.count(">[badge]</a>") == len(hosts) - len(shown)


@pytest.mark.parametrize(
    "source",
    [
        '<a href=" java\tscript:alert(1)">a</a> [b](data:text/html,x) <a href="//[">c</a>',
        '<input type="password" autofocus onfocus="alert(1)" name="a"><form action="/x">',
        '<td style="position:fixed;background:url(https://a.test)"><div class="live command">',
        '<img srcset="https://a.test/a 1x"><video poster="https://a.test/a"><img src="\\\\a.test">',
        '[a](<http://[>) <a href="\\\\a.test">b</a> ![c](//[) <a href="a//[?[">d</a>',
    ],
)
def test_it_stays_harmless(source):
    html = render_markdown(source.encode())
    assert not re.search(r'script:|="data:|password|onf|<form|fixed|live|"[^"]*a\.test', html), html


def test_a_lone_skill_shows_its_own_text(author, visit):
    skill = "---\ndescription: Hidden key\nmodel: big\n---\n# Steps"
    author.publish(author.folder(files={"skills/a/SKILL.md": skill}))
    text = text_of(visit().get(f"/{author.scope}/review"))
    assert "Steps" in text and "model: big" not in text and "Downloads" not in text


def test_a_readme_looks_and_links_as_on_github(author, page):
    readme = (
        "## Two\n### Three\n| number |\n| -: |\n| 1 |\n\n[guide](a.md#Last) [logo](docs/logo.svg)"
    )
    guide = "# First\n" + "Words.\n\n" * 100 + "## Last"
    files = {
        "README.md": readme,
        "a.md": guide,
        "docs/logo.svg": SVG.replace(">", ' width="9">', 1),
    }
    author.publish(author.folder(files=files))
    page.goto(f"/{author.scope}/review")
    expect(page.get_by_role("cell", name="1")).to_have_css("text-align", "right")
    size = "heading => parseFloat(getComputedStyle(heading).fontSize)"
    two, three = (
        page.get_by_role("heading", name=name).evaluate(size) for name in ("Two", "Three")
    )
    assert two > three > 16
    page.get_by_role("link", name="guide").click()
    expect(page.get_by_role("heading", name="Last")).to_be_in_viewport()
    page.go_back()
    page.get_by_role("link", name="logo").click()
    expect(page.get_by_role("img", name="docs/logo.svg")).to_have_js_property("naturalWidth", 9)
