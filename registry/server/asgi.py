import os

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "registry.site.settings")
django.setup()

from django.urls import get_resolver  # noqa: E402

from registry.server.application import Application  # noqa: E402

get_resolver().url_patterns  # noqa: B018  # import the views now, not in the first request
application = Application()
