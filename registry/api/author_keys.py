from contextlib import suppress
from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.author_keys import keys_of, register_key, remove_key
from accounts.models import AuthorKey
from conformance.digests import from_base64
from conformance.signing.ed25519 import KEY_BYTES
from conformance.timestamps import iso_time
from registry.api.base import Input, LoginEndpoint, Text
from registry.api.schema import described


class KeyRequest(Input):
    publicKeyBase64 = Text(max_length=100)
    label = Text(max_length=100, allow_blank=True, default="")  # type: ignore[assignment]

    def validate_publicKeyBase64(self, text: str) -> bytes:
        with suppress(ValueError):
            key = from_base64(text)
            if len(key) == KEY_BYTES:
                return key
        raise serializers.ValidationError("It must be the 32 bytes of an Ed25519 key, in base64.")


class KeyBody(TypedDict):
    subject: str
    keyId: str
    publicKeyBase64: str
    createdAt: str
    label: NotRequired[str]


class KeyList(TypedDict):
    subject: str
    keys: list[KeyBody]


class KeyRemoval(TypedDict):
    keyId: str
    deleted: bool


def _key_body(key: AuthorKey, subject: str) -> KeyBody:
    body = KeyBody(
        subject=subject,
        keyId=key.key_id,
        publicKeyBase64=key.public_key,
        createdAt=iso_time(key.created_at),
    )
    if key.label:
        body["label"] = key.label
    return body


class AuthorKeysView(LoginEndpoint):
    @described("listAuthorKeys", "Your author keys", {200: KeyList})
    def get(self, request: Request) -> Response:
        user = self.caller.account
        keys = [_key_body(key, user.username) for key in keys_of(user)]
        return Response(KeyList(subject=user.username, keys=keys))

    @described(
        "registerAuthorKey", "Register a key", {200: KeyBody, 201: KeyBody}, request=KeyRequest
    )
    def post(self, request: Request) -> Response:
        fields = KeyRequest.read(request.data)
        key, is_new = register_key(self.caller, fields["publicKeyBase64"], fields["label"])
        return Response(_key_body(key, self.caller.account.username), 201 if is_new else 200)


class AuthorKeyView(LoginEndpoint):
    @described("removeAuthorKey", "Remove a key; what it signed still verifies", {200: KeyRemoval})
    def delete(self, request: Request, keyId: str) -> Response:
        deleted = remove_key(self.caller, keyId) if keyId.isprintable() else False
        return Response(KeyRemoval(keyId=keyId, deleted=deleted))
