"""A link to single sign-on was keyed by its subject alone. It takes the issuer that is set now."""

import hashlib
from typing import Any

from django.conf import settings
from django.db import migrations


def _configured_issuer() -> str:
    providers: Any = settings.SOCIALACCOUNT_PROVIDERS
    apps = providers.get("openid_connect", {}).get("APPS")
    return apps[0]["settings"]["server_url"] if apps else ""


def _key_links_by_issuer(apps: Any, schema_editor: Any) -> None:
    addresses = apps.get_model("account", "EmailAddress").objects
    for link in apps.get_model("socialaccount", "SocialAccount").objects.select_related("user"):
        id_token = link.extra_data.get("id_token") or {}
        claims = id_token | (link.extra_data.get("userinfo") or link.extra_data)
        url = _configured_issuer() or id_token.get("iss", "")
        issuer = url.partition("/.well-known/")[0].rstrip("/")
        link.extra_data |= {"issuer": issuer, "subject": link.uid, "issuer_is_assumed": True}
        link.uid = hashlib.sha256(f"{issuer}\n{link.uid}".encode()).hexdigest()
        link.save(update_fields=["uid", "extra_data"])

        user, last_given = link.user, str(claims.get("email", "")).lower()
        if addresses.filter(user=user, email=last_given).exists():
            user.provider_email = last_given
        elif user.password.startswith("!"):  # it has none, so the provider gave its address
            user.provider_email = user.email.lower()
        user.save(update_fields=["provider_email"])


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0006_teams"),
        ("account", "0009_emailaddress_unique_primary_email"),
        ("socialaccount", "0006_alter_socialaccount_extra_data"),
    ]

    operations = [migrations.RunPython(_key_links_by_issuer)]
