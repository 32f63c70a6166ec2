from accounts.models.author_key import AuthorKey
from accounts.models.invitation import Invitation
from accounts.models.login import DeviceRequest, Login
from accounts.models.rate_window import RateWindow
from accounts.models.scope import Membership, Role, Scope
from accounts.models.signer import AllowedSigner
from accounts.models.team import AccessRequest, Delivery, GroupRole, ProviderGroup, ScopeInvitation
from accounts.models.token import Access, LapseNotice, Token
from accounts.models.trusted_publisher import Provider, SpentIdentityToken, TrustedPublisher
from accounts.models.user import User

__all__ = [
    "Access",
    "AccessRequest",
    "AllowedSigner",
    "AuthorKey",
    "Delivery",
    "DeviceRequest",
    "GroupRole",
    "Invitation",
    "LapseNotice",
    "Login",
    "Membership",
    "Provider",
    "ProviderGroup",
    "RateWindow",
    "Role",
    "Scope",
    "ScopeInvitation",
    "SpentIdentityToken",
    "Token",
    "TrustedPublisher",
    "User",
]
