"""The settings of sign-in, mail and rate limits. settings.py takes them all in."""

from typing import Any
from urllib.parse import unquote, urlsplit

from registry.site import environment as env

GGUI_SITE_NAME = env.text("GGUI_SITE_NAME", "ggui-registry")
GGUI_ACCESS = env.choice("GGUI_ACCESS", "open", "members")
GGUI_SSO_ONLY = env.switch("GGUI_SSO_ONLY")
GGUI_SSO_MAX_AGE = env.days("GGUI_SSO_MAX_AGE_DAYS")
GGUI_PASSWORD_ADMINS = env.text("GGUI_PASSWORD_ADMINS").lower().replace(",", " ").split()
GGUI_TOKEN_MAX_AGE = env.days("GGUI_TOKEN_MAX_DAYS")
GGUI_REQUIRE_2FA = env.choice("GGUI_REQUIRE_2FA", "off", "admins", "all")
GGUI_SIGNUP = env.choice("GGUI_SIGNUP", "closed", "open")
GGUI_SSO_SIGNUP = env.choice("GGUI_SSO_SIGNUP", "closed", "open")
GGUI_SSO_TRUST_EMAILS = env.switch("GGUI_SSO_TRUST_EMAILS")
GGUI_SSO_DOMAINS = env.domains("GGUI_SSO_DOMAINS")
GGUI_SSO_GROUPS_CLAIM = env.text("GGUI_SSO_GROUPS_CLAIM")
GGUI_SSO_SCOPES = env.text("GGUI_SSO_SCOPES").replace(",", " ").split()
GGUI_SSO_AUTH_METHOD = env.choice(
    "GGUI_SSO_AUTH_METHOD", "auto", "client_secret_basic", "client_secret_post"
)
GGUI_SCOPE_CREATION = env.choice("GGUI_SCOPE_CREATION", "anyone", "admins")
GGUI_PROXY_COUNT = env.number("GGUI_PROXY_COUNT", 0, least=0)
GGUI_CI_ISSUERS = {
    "github": env.url(
        "GGUI_GITHUB_ISSUER", "https", "http", default="https://token.actions.githubusercontent.com"
    ).rstrip("/"),
    "gitlab": env.url("GGUI_GITLAB_ISSUER", "https", "http", default="https://gitlab.com").rstrip(
        "/"
    ),
}

_limited = env.choice("GGUI_RATE_LIMITS", "on", "off") == "on"
# Each is COUNT/SECONDS. docs/teams.md says what each one counts.
_USUAL_RATES = {
    "publish": "5000/300",
    "check": "300/60",
    "scope": "20/3600",
    "marketplace": "20/3600",
    "upload": "300/300",
    "approval": "20/60",
    "device": "20/60",
    "exchange": "120/60",
    "report": "10/3600",
    "invitation": "100/3600",
    "invitee": "5/3600",
    "access_request": "10/3600",
}
GGUI_RATES = {
    action: env.rate(f"GGUI_RATE_LIMIT_{action.upper()}", usual)
    for action, usual in _USUAL_RATES.items()
    if _limited
}
ACCOUNT_RATE_LIMITS: dict[str, str] | bool = {} if _limited else False
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "accounts_cache",
        "OPTIONS": {"MAX_ENTRIES": 50_000},
    }
}

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "home"

ACCOUNT_ADAPTER = "accounts.signin.AccountAdapter"
ACCOUNT_EMAIL_SUBJECT_PREFIX = f"[{GGUI_SITE_NAME}] "
ACCOUNT_EMAIL_NOTIFICATIONS = True
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_REAUTHENTICATION_REQUIRED = True
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*", "password2*"]
ACCOUNT_USERNAME_VALIDATORS = "accounts.models.user.USERNAME_VALIDATORS"
MFA_SUPPORTED_TYPES = ["totp", "webauthn", "recovery_codes"]
MFA_PASSKEY_LOGIN_ENABLED = True
MFA_TOTP_ISSUER = GGUI_SITE_NAME
MFA_TOTP_TOLERANCE = 1

if GGUI_SSO_ONLY or GGUI_SSO_MAX_AGE:
    env.required("GGUI_SSO_URL", "GGUI_SSO_ONLY" if GGUI_SSO_ONLY else "GGUI_SSO_MAX_AGE_DAYS")
for _setting in ("GGUI_SSO_DOMAINS", "GGUI_SSO_GROUPS_CLAIM"):
    if env.text(_setting):
        env.required("GGUI_SSO_URL", _setting)
_sso_url = env.url("GGUI_SSO_URL", "https", "http")
GGUI_SSO_ORIGIN = env.origin(_sso_url) if _sso_url else ""
SOCIALACCOUNT_ADAPTER = "accounts.sso.adapter.SingleSignOnAdapter"
# The adapter says which account a verified address opens.
SOCIALACCOUNT_EMAIL_AUTHENTICATION = SOCIALACCOUNT_EMAIL_AUTHENTICATION_AUTO_CONNECT = True
SOCIALACCOUNT_PROVIDERS: dict[str, dict[str, Any]] = {
    "openid_connect": {"provider_class": "accounts.sso.protocol.Provider"}
}
if _sso_url:
    _provider: dict[str, Any] = {
        "provider_id": "sso",
        "name": env.text("GGUI_SSO_NAME", "Single sign-on"),
        "client_id": env.required("GGUI_SSO_CLIENT_ID", "GGUI_SSO_URL"),
        "secret": env.text("GGUI_SSO_CLIENT_SECRET"),
        "settings": {"server_url": _sso_url.rstrip("/"), "oauth_pkce_enabled": True},
    }
    SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"] = [_provider]

_smtp = urlsplit(env.url("GGUI_EMAIL_URL", "smtp", "smtp+tls", "smtps"))
EMAIL_BACKEND = "registry.backends.mail.Backend"
EMAIL_HOST = _smtp.hostname or ""
EMAIL_PORT = _smtp.port or {"smtp+tls": 587, "smtps": 465}.get(_smtp.scheme, 25)
EMAIL_HOST_USER = unquote(_smtp.username or "")
EMAIL_HOST_PASSWORD = unquote(_smtp.password or "")
EMAIL_USE_TLS = _smtp.scheme == "smtp+tls"
EMAIL_USE_SSL = _smtp.scheme == "smtps"
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.text("GGUI_EMAIL_FROM", f"registry@{urlsplit(env.public_url()).hostname}")
