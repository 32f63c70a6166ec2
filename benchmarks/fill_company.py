"""Rows that would take minutes to make through the API. It runs with a registry's settings.

fill_company.py people SCOPE        prints their tokens and their approved logins, as JSON
fill_company.py marketplaces SCOPE  each holds the scope's plugin, and is under review
"""

import json
import sys

import django

PEOPLE = 500
TOKENS_EACH = 4
LOGINS = 100
MARKETPLACES = 500


def people(scope_name: str) -> None:
    from accounts import device_flow
    from accounts.database.changes import exclusive_write
    from accounts.models import Role, Scope
    from accounts.tokens import issue_token
    from accounts.users import create_user

    scope = Scope.objects.get(name=scope_name)
    tokens, device_codes = [], []
    with exclusive_write():
        for number in range(PEOPLE):
            user = create_user(f"person{number}")
            scope.memberships.create(user=user, role=Role.READER)
            tokens += [issue_token(user, "laptop") for _ in range(TOKENS_EACH)]
            if number < LOGINS:
                request, device_code = device_flow.start("laptop", "127.0.0.1")
                device_flow.decide(user, request, approved=True)
                device_codes.append(device_code)
    print(json.dumps({"tokens": tokens, "device_codes": device_codes}))


def marketplaces(scope_name: str) -> None:
    from accounts.models import Scope
    from accounts.permissions import Caller
    from accounts.roles import active_owners
    from registry.marketplaces.editing import create_marketplace, edit_entries
    from registry.marketplaces.reviews import set_rules

    scope = Scope.objects.get(name=scope_name)
    owner = active_owners(scope).get()
    for number in range(MARKETPLACES):
        name = f"reviewed{number}"
        marketplace = create_marketplace(scope, owner, name, private=False, description="")
        edit_entries(marketplace, owner, {f"{scope}/review": ""}, [])
        set_rules(Caller(owner), marketplace, needs_review=True, min_age_seconds=3600)


if __name__ == "__main__":
    django.setup()
    {"people": people, "marketplaces": marketplaces}[sys.argv[1]](sys.argv[2])
