"""Django's settings. Operators set environment variables; docs/deployment.md lists them."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from registry.site import environment as env
from registry.site.account_settings import *  # noqa: F403

GGUI_DATA_DIR = env.data_dir()
GGUI_PUBLIC_URL = env.public_url()
GGUI_PUBLIC_SIGNING = env.choice("GGUI_PUBLIC_SIGNING", "sigstore", "any")
GGUI_WORKER_CONCURRENCY = env.number("GGUI_WORKER_CONCURRENCY", min(os.cpu_count() or 1, 4))
GGUI_PUBLISH_WAIT_SECONDS = env.number("GGUI_PUBLISH_WAIT_SECONDS", 60)
GGUI_MIRROR_SECONDS = env.number("GGUI_MIRROR_SECONDS", 30)
GGUI_SCOPE_QUOTA_MB = env.number("GGUI_SCOPE_QUOTA_MB", 0, least=0)
GGUI_READ_CACHE_MB = env.number("GGUI_READ_CACHE_MB", 96, least=0)
GGUI_PREPARED_STATEMENTS = env.choice("GGUI_PREPARED_STATEMENTS", "on", "off") == "on"
GGUI_LOG_REQUESTS = env.choice("GGUI_LOG_REQUESTS", "changes", "all")
GGUI_METRICS_TOKEN = env.text("GGUI_METRICS_TOKEN")
GGUI_SCANNERS = env.commands("GGUI_SCANNERS")
GGUI_SCANNER_SECONDS = env.number("GGUI_SCANNER_SECONDS", 60)
GGUI_README_IMAGES = env.hosts("GGUI_README_IMAGES")
GGUI_CHECKINS = env.choice("GGUI_CHECKINS", "on", "off") == "on"
GGUI_WEBHOOK_HOSTS = env.hosts_and_ports("GGUI_WEBHOOK_HOSTS")
GGUI_SIGSTORE = env.sigstore()
REDIS_URL = env.url("REDIS_URL", "redis", "rediss")

_public = urlsplit(GGUI_PUBLIC_URL)

DEBUG = False
SECRET_KEY = env.secret_key()
# The web server gives Django the public host, whatever the request's Host header says.
ALLOWED_HOSTS = ["*"]
FORCE_SCRIPT_NAME = _public.path or None
ROOT_URLCONF = "registry.server.urls"
APPEND_SLASH = False
DATA_UPLOAD_MAX_MEMORY_SIZE = None  # registry.server.bridge limits bodies, route by route
USE_I18N = False
USE_TZ = True
TIME_ZONE = "UTC"

INSTALLED_APPS = [
    "accounts",
    "registry",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "django.contrib.admin.apps.SimpleAdminConfig",  # no other app's admin is wanted
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
]
# For pages only: see handlers.py.
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "registry.server.middleware.PageMiddleware",
    "registry.server.handlers.Conditional",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
]

SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _public.scheme == "https"
SECURE_HSTS_SECONDS = 365 * 24 * 3600  # sent only with an https URL
# HSTS for subdomains, and preloading, are for the owner of the whole domain to decide.
SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
SESSION_COOKIE_PATH = CSRF_COOKIE_PATH = _public.path or "/"
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "registry.server.error_pages.csrf_failure"
CSRF_TRUSTED_ORIGINS = [env.origin(GGUI_PUBLIC_URL).replace("//127.0.0.1", "//localhost")]
MESSAGE_STORAGE = "django.contrib.messages.storage.cookie.CookieStorage"

# A checkout has templates/ and static/ at its root; a wheel has them in this package.
_here = Path(__file__).parent
_assets = _here.parents[1] if (_here.parents[1] / "manage.py").exists() else _here
STATIC_URL = f"{_public.path}/static/"
STATICFILES_DIRS = [_assets / "static"]
WHITENOISE_USE_FINDERS = True  # so there is no collectstatic step
WHITENOISE_MAX_AGE = 600
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_assets / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "django.template.context_processors.request",
                "registry.server.context.site",
            ]
        },
    }
]

DATABASES = {"default": env.database()}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
STORAGES = {
    "default": env.blob_storage(),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["registry.api.authentication.BearerAuthentication"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "registry.api.formats.AlwaysJson",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_PARSER_CLASSES": ["registry.api.formats.StrictJsonParser"],
    "DEFAULT_PERMISSION_CLASSES": [],
    "DEFAULT_RENDERER_CLASSES": ["registry.api.formats.JsonRenderer"],
    "DEFAULT_SCHEMA_CLASS": "registry.api.schema.RouteSchema",
    "EXCEPTION_HANDLER": "registry.api.errors.handle_exception",
    "UNAUTHENTICATED_USER": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "ggui-registry",
    "DESCRIPTION": "Publish, find and install what AI agents load.",
    "VERSION": "1",
    "SERVERS": [{"url": GGUI_PUBLIC_URL}],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "line": {"format": "%(asctime)s %(levelname)s [%(request_id)s] %(name)s: %(message)s"}
    },
    "filters": {
        "request_id": {
            "()": "django.utils.log.CallbackFilter",
            "callback": "ext://registry.backends.request_log.add_request_id",
        }
    },
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": "line",
            "filters": ["request_id"],
        }
    },
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "registry": {"level": "INFO"},
        "django": {"handlers": [], "level": "WARNING"},
        "django.security.csrf": {"level": "ERROR"},  # it logs whole paths, which may hold secrets
        "django.request": {"level": "ERROR"},
    },
}
