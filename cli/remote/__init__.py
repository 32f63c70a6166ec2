"""Which registry, HTTP to it, credentials, and reading and verifying what it answers."""
