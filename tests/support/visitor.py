"""A browser with no JavaScript: cookies, redirects and forms."""

import html
import re

from tests.support.author import http_client


class Visitor:
    def __init__(self, url, **options):
        self.http = http_client(url, follow_redirects=True, **options)

    def get(self, path, status=200, **params):
        response = self.http.get(path, params=params or None)
        assert response.status_code == status, (response.url, response.text[-2000:])
        return response

    def submit(self, path, to=None, /, headers=None, files=None, **fields):
        """Loads a page and posts to it, or to another address, with the page's CSRF token."""
        page = self.get(path)
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page.text)[1]
        data = {"csrfmiddlewaretoken": token, **fields}
        return self.http.post(to or page.url, data=data, headers=headers, files=files)

    def sign_in(self, name, password, **options):
        return self.submit("/accounts/login/", login=name, password=password, **options)

    def through_provider(self, issuer, name, /, **claims):
        usual = {"sub": name, "email": f"{name}@example.test", "email_verified": True}
        issuer.person = usual | {"preferred_username": name} | claims
        return self.submit("/accounts/oidc/sso/login/")

    @property
    def is_signed_in(self):
        return self.get("/settings/scopes").url.path.endswith("/settings/scopes")

    @property
    def username(self):
        """None if it is not signed in."""
        found = re.search(r"Signed in as (\S+)", text_of(self.get("/settings/scopes")))
        return found[1] if found else None


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", response.text)).split())


def listing(model):
    return f"/admin/{model._meta.app_label}/{model._meta.model_name}/"


def operate(visitor, action, *rows, **fields):
    """Confirms one of the admin's operations, and gives the text of the page that follows."""
    fields = {"reason": "Because", "confirmed": "yes"} | fields
    selected = [str(row.pk) for row in rows]
    return text_of(
        visitor.submit(listing(rows[0]), action=action, _selected_action=selected, **fields)
    )
