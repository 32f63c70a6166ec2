"""The Django project and what it stores."""

import conformance.system.moved  # noqa: F401
