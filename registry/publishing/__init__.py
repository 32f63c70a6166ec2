"""From an upload to an immutable version."""
