import os
import runpy
from unittest.mock import patch

import pytest
from django.core.exceptions import ImproperlyConfigured

from registry.site import account_settings, environment


@pytest.mark.parametrize("password", ["a#b", "a/b", "12/b", "a?b", "a[b", "a@b/c"])
def test_a_password_that_breaks_a_url_is_explained(password):
    for name, start, read in (
        ("GGUI_EMAIL_URL", "smtp", lambda: runpy.run_path(account_settings.__file__)),
        ("DATABASE_URL", "postgres", environment.database),
    ):
        with (
            patch.dict(os.environ, {name: f"{start}://me:{password}@host:25"}),
            pytest.raises(ImproperlyConfigured, match=f"{name}.*Percent-encode") as error,
        ):
            read()
        assert password not in str(error.value)


def test_an_encoded_password_arrives_whole():
    with patch.dict(os.environ, DATABASE_URL="postgres://me:a%23%2F@host:1/db?options=a@b"):
        assert environment.database()["PASSWORD"] == "a#/"


def test_the_hosts_of_images_cannot_add_to_the_pages_policy():
    with patch.dict(os.environ, GGUI_README_IMAGES="img.test, *.CDN.test"):
        assert environment.hosts("GGUI_README_IMAGES") == ["img.test", "*.cdn.test"]
    for bad in ("https://img.test", "a.test; script-src *"):
        with (
            patch.dict(os.environ, GGUI_README_IMAGES=bad),
            pytest.raises(ImproperlyConfigured, match="GGUI_README_IMAGES must list hosts"),
        ):
            environment.hosts("GGUI_README_IMAGES")
