from typing import Any

from django import forms

from registry.dashboard.forms import parse_scope
from registry.models import Marketplace
from registry.models.marketplace import Hold

_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_LONGEST_AGE = 365 * _UNITS["days"]


class NewMarketplaceForm(forms.Form):
    name = forms.CharField(max_length=64, help_text="People install its plugins as PLUGIN@NAME.")
    scope = forms.CharField(
        max_length=65,
        widget=forms.TextInput({"list": "own-scopes"}),
        help_text="Its owners run the marketplace.",
    )
    description = forms.CharField(max_length=280, required=False)
    private = forms.BooleanField(
        required=False,
        initial=True,
        label="Private",
        help_text="Only the scope's members read it, and it can hold the scope's private versions. "
        "This cannot be changed later.",
    )

    def clean_scope(self) -> str:
        return parse_scope(self.cleaned_data["scope"])


class MarketplaceRulesForm(forms.Form):
    needs_review = forms.BooleanField(required=False, label="A new version waits for an owner")
    age = forms.IntegerField(
        min_value=0,
        label="Least age",
        help_text="A version of that age is served with no approval, unless only risky ones wait "
        "and it is one. 0 is for no such rule.",
    )
    unit = forms.ChoiceField(choices=[(unit, unit) for unit in _UNITS])
    hold = forms.ChoiceField(
        label="What waits for an owner",
        choices=[
            (Hold.ALL, "Every version"),
            (Hold.RISKY, "Only one that changes more than prose"),
        ],
    )
    removes_deleted = forms.BooleanField(
        required=False,
        label="Have Claude Code uninstall a plugin that leaves the list",
        help_text="The verify of ggui 0.2.0 and earlier takes that setting for a change.",
    )

    @staticmethod
    def initial_of(marketplace: Marketplace) -> dict[str, Any]:
        seconds = marketplace.min_age_seconds
        unit = next(unit for unit, length in _UNITS.items() if seconds % length == 0)
        return {
            "needs_review": marketplace.needs_review,
            "age": seconds // _UNITS[unit],
            "unit": unit,
            "hold": marketplace.hold,
            "removes_deleted": marketplace.removes_deleted,
        }

    def clean(self) -> dict[str, Any]:
        rules = self.cleaned_data
        if "age" in rules and "unit" in rules:
            rules["min_age_seconds"] = rules.pop("age") * _UNITS[rules.pop("unit")]
            if rules["min_age_seconds"] > _LONGEST_AGE:
                raise forms.ValidationError("The least age can be at most 365 days.")
        return rules
