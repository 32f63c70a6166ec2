from typing import Any

from django import forms
from django.conf import settings

from accounts.models import Access, Provider, Role
from accounts.models.team import LONGEST_GROUP
from conformance.names import SLUG_RULE, scope_named


def parse_scope(text: str) -> str:
    if name := scope_named(text):
        return name
    raise forms.ValidationError(f"A scope is @ followed by {SLUG_RULE}.")


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="What it is for.")
    access = forms.ChoiceField(
        choices=[
            (Access.READ, "Read: install private artifacts"),
            (Access.PUBLISH, "Publish: read, publish and yank"),
            (Access.FULL, "Full: also manage members and credentials"),
        ],
        initial=Access.PUBLISH,
    )
    scope_names = forms.CharField(
        label="Scopes",
        required=False,
        max_length=2000,
        help_text="Such as @acme @labs. Empty for all of yours.",
    )
    days = forms.IntegerField(
        label="Days until it expires",
        required=False,
        min_value=1,
        max_value=3650,
        initial=90,
        help_text="Empty for as long as this registry allows.",
    )

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if longest := settings.GGUI_TOKEN_MAX_AGE:
            self.initial["days"] = min(longest.days, self.fields["days"].initial)

    def clean_scope_names(self) -> list[str]:
        words = self.cleaned_data["scope_names"].replace(",", " ").split()
        return [parse_scope(word) for word in words]


class ScopeForm(forms.Form):
    name = forms.CharField(
        label="Scope", max_length=65, help_text="A first publish claims one too."
    )

    def clean_name(self) -> Any:
        return parse_scope(self.cleaned_data["name"])


class MemberForm(forms.Form):
    username = forms.CharField(
        label="Username or email address",
        max_length=254,
        help_text="An address gets an invitation.",
    )
    role = forms.ChoiceField(choices=Role.choices, initial=Role.READER)


class GroupForm(forms.Form):
    group = forms.CharField(
        max_length=LONGEST_GROUP, required=False, help_text="Exactly as the provider sends it."
    )
    everyone = forms.BooleanField(required=False, label="Everyone who has an account")
    role = forms.ChoiceField(choices=Role.choices, initial=Role.READER)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if not settings.GGUI_SSO_GROUPS_CLAIM:
            self.fields["group"].widget = forms.HiddenInput()

    def clean(self) -> dict[str, Any]:
        fields = self.cleaned_data
        if fields.pop("everyone", False) == bool(fields.get("group")):
            raise forms.ValidationError("Either name a group, or tick everyone.")
        return fields


class RulesForm(forms.Form):
    private_only = forms.BooleanField(
        required=False, label="Private only: refuse new public versions and marketplaces"
    )


class SignerForm(forms.Form):
    identity = forms.CharField(max_length=500, help_text="An email address or a workflow's URL.")
    issuer = forms.CharField(max_length=500, required=False, help_text="Empty for any provider.")


class PublisherForm(forms.Form):
    provider = forms.ChoiceField(choices=Provider.choices)
    repository = forms.CharField(max_length=255, help_text="Such as acme/widgets.")
    workflow = forms.CharField(max_length=255, help_text="Such as release.yml or .gitlab-ci.yml.")
    environment = forms.CharField(max_length=255, required=False, help_text="Empty for any.")
    owner_id = forms.CharField(
        label="Repository owner's id",
        max_length=40,
        required=False,
        help_text="Empty to pin it at first use.",
    )
    allow_unprotected = forms.BooleanField(
        required=False, label="On GitLab, allow branches and tags that are not protected"
    )
