import atexit
import os
import sys
from importlib.metadata import version

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError

from conformance.system.startup import start_quickly
from registry.backends import bootstrap
from registry.site import environment

_WITHOUT_DATA = {"help", "version", "makemigrations"}
_WITHOUT_MIGRATING = {"migrate", "showmigrations", "sqlmigrate", "check", "restore"}
_ABOUT_WHAT_EXISTS = {
    "backup",
    "end_credentials",
    "fsck",
    "make_admin",
    "quarantine",
    "reinstate",
    "reset_2fa",
    "set_email",
    "sso",
    "suspend",
}


def main() -> None:
    start_quickly()
    os.environ["DJANGO_SETTINGS_MODULE"] = "registry.site.settings"
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    if command in ("--version", "version"):
        print(f"ggui-registry {version('ggui-registry')}")
        return
    wants_help = "--help" in sys.argv or "-h" in sys.argv
    needs_data = command not in _WITHOUT_DATA and not wants_help
    is_new = needs_data and environment.lacks_a_database()
    if is_new and command in _ABOUT_WHAT_EXISTS:
        sys.exit(
            f"ggui-registry: there is no registry in {environment.data_dir()}. "
            "Run this in the server's folder, or set GGUI_DATA_DIR."
        )
    prepares_data = needs_data and command != "backup"  # a backup changes nothing
    try:
        if prepares_data:
            bootstrap.prepare_data_dir()
        django.setup()
        atexit.register(bootstrap.disconnect)
        if prepares_data and command not in _WITHOUT_MIGRATING:
            bootstrap.migrate()
            if is_new:
                print(f"Made a new, empty registry in {environment.data_dir()}.", file=sys.stderr)
        execute_from_command_line(["ggui-registry", *sys.argv[1:]])
    except (ImproperlyConfigured, OSError) as error:
        sys.exit(f"ggui-registry: {error}")
    except OperationalError as error:
        sys.exit(f"ggui-registry: the database cannot be used: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
