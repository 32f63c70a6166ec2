"""Reads the operator's settings from the environment, and names the one that is wrong."""

import os
import re
import shlex
import ssl
from datetime import timedelta
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from conformance.signing.trust import TrustSettings, TrustUnavailable
from conformance.system.proxies import proxy_for

WEB_THREADS = 22
_MOST_DAYS = 3650
_DATABASE = "registry.sqlite3"
_LOCK_SECONDS = 10
# Where `serve` last listened, so that the links of other commands point there too.
LAST_ADDRESS = "last_address"


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def choice(name: str, *allowed: str) -> str:
    """The first is the default."""
    value = text(name, allowed[0]).lower()
    if value not in allowed:
        raise ImproperlyConfigured(f"{name} is {value!r}; it must be {' or '.join(allowed)}")
    return value


def switch(name: str) -> bool:
    """Off by default."""
    return choice(name, "off", "on", "0", "1", "false", "true") in ("on", "1", "true")


def commands(name: str) -> list[list[str]]:
    """Command lines with commas, semicolons or line breaks between them, quoted as in a shell."""
    words = shlex.shlex(text(name), posix=True, punctuation_chars=",;\n")
    words.whitespace = " \t\r"
    words.whitespace_split = True
    words.commenters = ""
    try:
        groups = groupby(list(words), _is_separator)
    except ValueError as error:
        raise ImproperlyConfigured(f"{name} cannot be read: {str(error).lower()}") from None
    return [list(group) for is_separator, group in groups if not is_separator]


def _is_separator(word: str) -> bool:
    return bool(word) and not word.strip(",;\n")


def hosts(name: str) -> list[str]:
    listed = text(name).lower().replace(",", " ").split()
    if not all(re.fullmatch(r"\*|(\*\.)?[a-z0-9.-]+", host) for host in listed):
        raise ImproperlyConfigured(f"{name} must list hosts, such as img.shields.io, or be *")
    return listed


def hosts_and_ports(name: str) -> list[str]:
    listed = text(name).lower().replace(",", " ").split()
    form = r"((\*\.)?[a-z0-9._-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?"
    if not all(re.fullmatch(form, host) for host in listed):
        raise ImproperlyConfigured(f"{name} must list hosts, such as hooks.slack.com or siem:8443")
    return listed


def domains(name: str) -> list[str]:
    listed = [word.removeprefix("@") for word in text(name).lower().replace(",", " ").split()]
    if not all(re.fullmatch(r"[a-z0-9-]+(\.[a-z0-9-]+)+", domain) for domain in listed):
        raise ImproperlyConfigured(f"{name} must list whole domains, such as example.com")
    return listed


def days(name: str) -> timedelta | None:
    count = number(name, 1)
    if count > _MOST_DAYS:
        raise ImproperlyConfigured(f"{name} is {count}; it can be at most {_MOST_DAYS}")
    return timedelta(count) if text(name) else None


def number(name: str, default: int, least: int = 1) -> int:
    value = text(name, str(default))
    if not (value.isascii() and value.isdigit() and int(value) >= least):
        raise ImproperlyConfigured(f"{name} is {value!r}; it must be a whole number from {least}")
    return int(value)


def required(name: str, because_of: str) -> str:
    if not text(name):
        raise ImproperlyConfigured(f"{name} is required with {because_of}")
    return text(name)


def rate(name: str, default: str) -> tuple[int, int]:
    parts = re.fullmatch("([1-9][0-9]{0,8})/([1-9][0-9]{0,8})", text(name, default))
    if not parts:
        raise ImproperlyConfigured(f"{name} must be COUNT/SECONDS, such as {default}")
    return int(parts[1]), int(parts[2])


def origin(address: str) -> str:
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc}"


def _is_valid_url(value: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(value)
        if parts.scheme not in schemes or "://" not in value or parts.port == 0:
            return False
    except ValueError:
        return False
    # A # / or ? in a password ends the host there, and leaves the @ in what follows.
    after_host = parts.path + parts.fragment + re.sub(r"^\w+=.*", "", parts.query)
    has_unescaped_password = ":" in parts.netloc and "@" in after_host
    return not has_unescaped_password


def url(name: str, *schemes: str, default: str = "") -> str:
    value = text(name, default)
    valid = _is_valid_url(value, schemes)
    if not valid and "@" in value and value.partition("://")[0] in schemes:
        raise ImproperlyConfigured(
            f"{name} cannot be read. Percent-encode the special characters of its user and "
            "password: %23 for #, %2F for /, %3F for ?, %40 for @"
        )
    if value and not valid:
        # The value is not shown, since it may hold a password.
        starts = " or ".join(f"{scheme}://" for scheme in schemes)
        raise ImproperlyConfigured(f"{name} must be a valid URL that starts with {starts}")
    return value


def data_dir() -> Path:
    return Path(text("GGUI_DATA_DIR", "data")).expanduser().resolve()


def is_embedded() -> bool:
    return not text("DATABASE_URL")


def lacks_a_database() -> bool:
    return is_embedded() and not (data_dir() / _DATABASE).exists()


def public_url() -> str:
    noted = data_dir() / LAST_ADDRESS
    default = noted.read_text() if noted.is_file() else "http://127.0.0.1:8000"
    value = url("GGUI_PUBLIC_URL", "https", "http", default=default).rstrip("/")
    parts = urlsplit(value)
    if not parts.hostname or parts.query or parts.fragment or parts.username or " " in value:
        raise ImproperlyConfigured("GGUI_PUBLIC_URL must be a host, with at most a port and a path")
    return value


def secret_key() -> str:
    if secret := text("GGUI_SECRET_KEY"):
        return secret
    if not is_embedded():
        raise ImproperlyConfigured(
            "GGUI_SECRET_KEY is required with DATABASE_URL; make one with `openssl rand -hex 32`"
        )
    generated = data_dir() / "secret_key"
    return generated.read_text().strip() if generated.exists() else ""


def sigstore() -> TrustSettings:
    try:
        source = TrustSettings.from_environment()
    except TrustUnavailable as error:
        raise ImproperlyConfigured(error) from None
    if source.config_file and not source.config_file.is_file():
        raise ImproperlyConfigured(
            f"GGUI_SIGSTORE_TRUST_CONFIG: {source.config_file} is not a file"
        )
    return source


def database() -> dict[str, Any]:
    if address := url("DATABASE_URL", "postgres", "postgresql"):
        config: dict[str, Any] = environ.Env.db_url_config(address)
        pool = {"min_size": 1, "max_size": WEB_THREADS + 2, "timeout": 3}
        usual = {"connect_timeout": 3, "prepare_threshold": 5}  # see accounts/database/prepared.py
        config["OPTIONS"] = usual | config.get("OPTIONS", {}) | {"pool": pool}
        return config | {"CONN_HEALTH_CHECKS": True}
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": data_dir() / _DATABASE,
        "CONN_MAX_AGE": None,
        "OPTIONS": {
            # FULL, so that a publish that was answered outlives a power cut.
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
            "transaction_mode": "IMMEDIATE",
            "timeout": _LOCK_SECONDS,
        },
    }


def blob_storage() -> dict[str, Any]:
    if address := url("GGUI_STORAGE_URL", "s3"):
        return _bucket(address)
    options = {"location": str(data_dir() / "blobs")}
    return {"BACKEND": "registry.backends.folder_storage.DurableFolderStorage", "OPTIONS": options}


def _bucket(address: str) -> dict[str, Any]:
    if not find_spec("storages"):
        raise ImproperlyConfigured("GGUI_STORAGE_URL needs `pip install 'ggui-registry[s3]'`")
    from botocore.config import Config

    parts = urlsplit(address)
    if not parts.netloc:
        raise ImproperlyConfigured("GGUI_STORAGE_URL must name a bucket: s3://bucket/prefix")
    endpoint = text("AWS_ENDPOINT_URL_S3", text("AWS_ENDPOINT_URL", "https://s3.amazonaws.com"))
    proxy = proxy_for(endpoint)
    config = Config(
        # boto's own timeouts add up to minutes, for which each request would hold a thread.
        connect_timeout=2,
        read_timeout=15,
        retries={"total_max_attempts": 2},
        # Some servers refuse its CRC32 header, and every blob is checked by its SHA-256 anyway.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
        proxies={urlsplit(endpoint).scheme: proxy} if proxy else {},
    )
    place = {"bucket_name": parts.netloc, "location": parts.path.strip("/")}
    certificates = text("AWS_CA_BUNDLE") or ssl.get_default_verify_paths().cafile
    options = place | {"client_config": config, "max_memory_size": 2**22, "verify": certificates}
    return {"BACKEND": "registry.backends.bucket_storage.BucketStorage", "OPTIONS": options}
