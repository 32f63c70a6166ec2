"""The form that shares a skill or a plugin, and what is in it."""

from typing import Any

from django import forms

from accounts.permissions import Caller
from conformance.errors import Code, Refusal
from conformance.limits import SOURCE_BYTES, spell_size
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.zips import is_a_zip
from registry.models import Visibility
from registry.models.blob import open_blob
from registry.publishing.large_uploads import store_upload, uploaded_blob
from registry.publishing.shared_files import Contribution, from_text, from_zip, text_of_upload

FIRST_TEXT = """---
name: write-memo
description: What it does, and when an agent should use it.
---

# Write a memo

The steps that the agent should follow.
"""


class ShareForm(forms.Form):
    scope = forms.ChoiceField()
    visibility = forms.ChoiceField(label="Who can read it")
    text = forms.CharField(
        label="SKILL.md",
        required=False,
        strip=False,
        max_length=SOURCE_BYTES,
        widget=forms.Textarea({"rows": 18, "class": "code", "placeholder": FIRST_TEXT}),
    )
    file = forms.FileField(
        label="Or upload a SKILL.md, or a zip of a skill or a plugin",
        required=False,
        help_text="It is used in place of the text.",
    )
    # A browser does not fill a file in again, so a zip is kept for the form's next round.
    kept_zip = forms.CharField(required=False, widget=forms.HiddenInput)
    zip_name = forms.CharField(required=False, widget=forms.HiddenInput)
    # The artifact and version that the author knows to be the last.
    after = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, scopes: list[str], may_be_public: bool, *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        self.label_suffix = ""
        audiences = [(Visibility.PRIVATE, "The scope's members")]
        if may_be_public:
            audiences.append((Visibility.PUBLIC, "Everyone who can use this registry"))
        self.fields["scope"].choices = [(name, name) for name in scopes]  # type: ignore[attr-defined]
        self.fields["visibility"].choices = audiences  # type: ignore[attr-defined]

    def keep(self, **values: str) -> None:
        """For when the form is shown again."""
        self.data = {**dict(self.data.items()), **values}

    def contribution(self, caller: Caller, other_files: Folder) -> Contribution:
        """`other_files` stay beside a SKILL.md that is given by itself. Raises Refusal."""
        if upload := self.cleaned_data["file"]:
            self._take(caller, upload)
        if self.data.get("kept_zip"):
            with open_blob(self._kept_digest(caller)) as file:
                return from_zip(file, self.data.get("zip_name", ""))
        if not self.data.get("text", "").strip():
            raise Refusal(Code.INVALID_REQUEST, "write a SKILL.md, or choose a file")
        return from_text(self.data["text"], other_files)

    def _take(self, caller: Caller, upload: Any) -> None:
        self.keep(kept_zip="", zip_name="")
        start = upload.read(4)
        upload.seek(0)
        if is_a_zip(start):
            self.keep(kept_zip=store_upload(caller, upload), zip_name=upload.name)
        elif upload.size > SOURCE_BYTES:
            problem = f"a SKILL.md may be {spell_size(SOURCE_BYTES)}, and that file is no zip"
            raise Refusal(Code.INVALID_REQUEST, problem)
        else:
            self.keep(text=text_of_upload(upload.read()))

    def _kept_digest(self, caller: Caller) -> str:
        try:
            return uploaded_blob(caller, self.data["kept_zip"]).sha256
        except Refusal:
            self.keep(kept_zip="", zip_name="")
            problem = "a zip is kept for an hour; choose it again"
            raise Refusal(Code.INVALID_REQUEST, problem) from None
