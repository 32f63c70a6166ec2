"""Setting a user's machine up, and keeping it off what is withdrawn.

The hook and the helper run in whatever project is open, so nothing here reads a project's files.
"""
