"""docs/company.md, through a browser, a provider that we did not write, and a real mail server."""

import re

from playwright.sync_api import expect


def test_a_new_employee_clones_with_no_owners_help(company, new_shell, machine):
    company.registry.serve()
    owner = company.registry.new_author()
    owner.publish(owner.folder(visibility="private"))
    url = owner.marketplace("review", private=True)
    new_shell(owner)("scope", "add", owner.scope, "--group", "engineering")
    link = f"/m/{owner.tag}"

    page = company.arrive("john.smith", link, groups=["engineering"], name="John Smith")
    expect(page.get_by_role("heading", name=owner.tag, exact=True)).to_be_visible()
    page.get_by_text("First, a token for git").click()
    page.get_by_role("link", name="a read token").click()
    expect(page.get_by_label("Access")).to_have_value("read")
    page.get_by_label("Name").fill("laptop")
    page.get_by_role("button", name="Create token").click()
    token = re.search(r"ggui_\w{64}", page.content())[0]
    page.reload()
    expect(page.get_by_role("link", name="Revoke laptop")).to_have_count(1)
    clone = ("git", "clone", url.replace("://", f"://x:{token}@"))
    machine.run(*clone, "first")
    assert (machine.home / "first/.claude-plugin/marketplace.json").is_file()

    page = company.arrive("john.smith", link, groups=["sales"], name="John Smith")
    refused = machine.run(*clone, "second", succeeds=False)
    assert "john.smith has no role" in refused and f"{owner.url}{link}" in refused
    expect(page.get_by_text("signed in as john.smith (john.smith@acme.test)")).to_be_visible()
    page.get_by_role("button", name="Request access").click()
    assert "john.smith@acme.test" in company.smtp.mail_to(owner.email).get_content()
    new_shell(owner)("scope", "add", owner.scope, "john.smith")
    company.smtp.mail_to("john.smith@acme.test", "You are in")
    machine.run(*clone, "third")

    new_shell(owner)("scope", "add", owner.scope, "mary@acme.test")
    page = company.arrive("mary", company.smtp.link_to("mary@acme.test"))
    expect(page.get_by_role("heading", name=owner.scope, exact=True)).to_be_visible()
    page = company.arrive("outsider", link, email="outsider@elsewhere.test")
    expect(page.get_by_role("heading", name="You have no account here")).to_be_visible()
    assert "Traceback" not in company.registry.log.read_text()


def test_a_wrong_secret_can_be_found_from_the_page(company):
    company.registry.serve(GGUI_SSO_CLIENT_SECRET="wrong")
    page = company.arrive("ann", "/")
    request_id = page.locator("main code").inner_text()
    lines = company.registry.log.read_text().splitlines()
    assert [line for line in lines if request_id in line and "invalid_client" in line]
