import secrets

from playwright.sync_api import expect

PASSWORD = "correct horse battery"


def join(page, registry, shell):
    """Signs up, then logs the command in."""
    name = f"new-{secrets.token_hex(4)}"
    page.goto("/")
    page.get_by_role("navigation", name="Site").get_by_role("link", name="Sign up").click()
    page.get_by_label("Email").fill(f"{name}@example.test")
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password:", exact=True).fill(PASSWORD)
    page.get_by_label("Password (again)").fill(PASSWORD)
    page.get_by_role("button", name="Sign Up").click()
    expect(page.get_by_role("heading", name="Verify Your Email")).to_be_visible()
    page.goto(registry.mailed_link(f"{name}@example.test"))
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()

    shell.environment["GGUI_REGISTRY"] = registry.url
    login = shell.start("login", "--name", "Work laptop")
    link, code = (login.stderr.readline().split()[-1] for _ in range(2))
    page.goto(link)
    expect(page.get_by_text(code)).to_be_visible()
    expect(page.get_by_text("Work laptop")).to_be_visible()
    page.get_by_role("button", name="Approve").click()
    shell.finish(login)
    return name


def test_from_sign_up_to_a_reader_who_is_removed(page, new_page, registry, new_shell):
    owner, reader = new_shell(), new_shell()
    scope = f"@{join(page, registry, owner)}"
    reader_name = join(new_page(), registry, reader)
    folder = owner.create("blueprint", f"{scope}/card", "--visibility", "private")
    owner("blueprint", "publish", cwd=folder)

    page.get_by_role("link", name="Settings", exact=True).click()
    page.get_by_role("link", name=scope).click()
    page.get_by_label("Username").fill(reader_name)
    page.get_by_role("button", name="Save member").click()
    expect(page.get_by_text("Saved the member")).to_be_visible()
    reader("blueprint", "install", f"{scope}/card")

    page.get_by_role("link", name=f"Remove {reader_name}").click()
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_text("Removed.")).to_be_visible()
    assert "not_found" in reader.fails("blueprint", "install", f"{scope}/card")
