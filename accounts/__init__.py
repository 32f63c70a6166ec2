"""Who may do what: users, scopes, members, tokens and author keys."""

import conformance.system.moved  # noqa: F401
