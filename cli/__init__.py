"""The `ggui` command. It never imports Django."""

import conformance.system.moved  # noqa: F401
