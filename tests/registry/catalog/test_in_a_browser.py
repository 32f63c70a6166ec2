import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from registry.models import Version
from tests.support.author import CODE, answer
from tests.support.web import Reply


def test_from_search_to_a_diff_with_no_javascript(new_page, author):
    author.publish(author.gadget())
    author.publish(author.gadget(version="1.1.0", code=f"{CODE}fetch('https://new.example')"))
    page = new_page(java_script_enabled=False)
    page.goto("/")
    page.get_by_role("searchbox").fill(f"{author.tag} timer")
    page.keyboard.press("Enter")
    page.get_by_role("link", name=f"{author.scope}/timer").click()
    page.get_by_role("link", name=re.compile("^Versions")).click()
    page.get_by_role("link", name="Compare with 1.0.0").click()
    expect(page.locator(".concerns")).to_contain_text("new.example")
    expect(page.locator(".added").first).to_have_text("+fetch('https://new.example')")


def test_a_command_never_wraps_inside_a_flag(new_page, author):
    (page := new_page(author)).goto("/settings/logins")
    command = page.locator(".command code")
    expect(command).to_have_text(f"ggui login --registry {author.url}")
    for width in range(200, 400, 8):
        page.set_viewport_size({"width": width, "height": 600})
        assert command.get_by_text("--registry").evaluate("e => e.getClientRects().length") == 1


def test_from_a_report_to_a_quarantine(page, new_page, author, admin, anonymous):
    bundle = author.publish(author.gadget())["bundleUrl"]
    page.goto(f"/{author.scope}/timer")
    page.get_by_role("link", name="Report").click()
    page.get_by_label("Details").fill("It reads cookies.")
    page.get_by_role("button", name="Send report").click()
    expect(page.get_by_text("The admins have your report")).to_be_visible()

    console = new_page(admin)
    console.goto("/admin/")
    console.get_by_role("link", name=re.compile(r"\d+ open report")).click()
    console.get_by_role("link", name=f"on {author.scope}/timer@1.0.0").click()
    console.get_by_role("button", name="Quarantine").click()
    console.get_by_label("Reason").fill("Steals cookies")
    console.get_by_role("button", name="Quarantine").click()
    expect(console.get_by_text("1 of 1 changed")).to_be_visible()
    answer(anonymous.get(bundle), 410, "quarantined")


def test_an_admins_yank_reaches_the_command(new_page, author, admin, ggui):
    author.publish(author.gadget())
    page, version = new_page(admin), f"{author.scope}/timer@1.0.0"
    page.goto(f"/admin/registry/version/?q={version}")
    page.locator("[name=_selected_action]").check()
    page.locator("[name=action]").select_option("Yank")
    page.get_by_role("button", name="Go").click()
    page.get_by_label("Reason").fill("Breaks on Sundays")
    page.get_by_role("button", name="Yank").click()
    expect(page.get_by_text("1 of 1 changed")).to_be_visible()
    assert "yanked: Breaks on Sundays" in ggui.fails("gadget", "install", version)


def test_a_preview_has_no_scripts_no_cookies_and_no_network(new_page, author, new_server):
    outside = new_server(lambda request: Reply())
    hostile = (
        f'<img src="{outside.url}/a" onerror="document.write(1)"><script>document.write(1)</script>'
        f'<link rel="prefetch" href="{outside.url}/b">'
        f'<meta http-equiv="refresh" content="0;url={outside.url}">'
        f"<style>p {{ color: rgb(1, 2, 3); background: url({outside.url}/c) }}</style>"
        f'<a href="{outside.url}/d">link</a><p>shown</p>'
    )
    author.publish(
        author.blueprint(
            source="export default () => <div dangerouslySetInnerHTML={html} />;"
            f"const html = {{ __html: `{hostile}` }}"
        )
    )
    page = new_page(author)
    page.goto(f"/{author.scope}/note")
    frame = page.frames[1]
    frame.get_by_text("link").click()
    expect(frame.get_by_text("shown")).to_have_css("color", "rgb(1, 2, 3)")
    assert frame.evaluate("origin") == "null" and outside.requests == []


def test_the_install_command_can_be_copied(new_page, author):
    command = author.publish(author.gadget())["installCommand"]
    page = new_page(permissions=["clipboard-read", "clipboard-write"])
    page.goto(f"/{author.scope}/timer")
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == command


def test_pages_fit_a_phone_and_axe_finds_nothing_serious(new_page, admin):
    readme = "# Title\n\n| a | b |\n| - | - |\n| 1 | 2 |\n\n```ts\nconst a = 'b' // c\n```"
    admin.publish(admin.gadget() | {"readme": readme})
    admin.publish(admin.gadget(version="1.1.0", connect=["https://a.example"]) | {"readme": readme})
    timer, page, faults = f"/{admin.scope}/timer", new_page(admin), []
    version = Version.objects.filter(published_by=admin.user).first()
    paths = [
        *("/", "/browse", timer, f"{timer}/versions", f"{timer}/diff", f"{timer}/1.0.0/source"),
        *(
            f"/settings/scopes/{admin.scope}",
            "/device",
            "/admin/",
            f"/admin/registry/version/{version.pk}/change/",
        ),
    ]
    for index, path in enumerate(paths):
        page.set_viewport_size({"width": 390, "height": 800})
        page.emulate_media(color_scheme=("light", "dark")[index % 2])
        page.goto(path)
        violations = Axe().run(page, options={"preload": False}).response["violations"]
        faults += [
            (path, each["id"]) for each in violations if each["impact"] in ("serious", "critical")
        ]
        if page.evaluate("document.documentElement.scrollWidth") > 390:
            faults.append((path, "too wide"))
    assert faults == []


def test_the_admins_tables_leave_room_for_every_column(new_page, admin):
    admin.publish(admin.gadget())
    (page := new_page(admin)).goto("/admin/")
    cells = page.locator("#content-main td").all()
    assert cells and all(cell.bounding_box()["height"] < 60 for cell in cells)
    for table in ("version", "submission", "journalentry"):
        page.goto(f"/admin/registry/{table}/")
        assert page.locator(".results").evaluate("box => box.scrollWidth <= box.clientWidth"), table


def test_the_rest_of_a_change_loads_into_its_review(new_page, reviewed):
    reviewed.start({}, review=True)
    reviewed.publish("1.1.0", {"long.md": "".join(f"Line {n}.\n" for n in range(2000))})
    (page := new_page(reviewed.owner)).goto(reviewed.page("1.1.0"))
    page.get_by_role("link", name="Show the whole change of long.md").click()
    page.get_by_role("link", name="Show more of it").click()
    expect(page.get_by_text("Line 1999.")).to_be_visible()
    expect(page.get_by_text("Line 0.")).to_have_count(1)
    page.get_by_role("button", name="Approve and next").click()
    expect(page.get_by_role("heading", name="Nothing waits")).to_be_visible()
