from accounts.models.author_key import AuthorKey
from accounts.models.scope import Membership, Role, Scope
from accounts.models.signer import AllowedSigner
from accounts.models.token import Access, Token
from accounts.models.user import User

__all__ = ["Access", "AllowedSigner", "AuthorKey", "Membership", "Role", "Scope", "Token", "User"]
