"""The `ggui-registry` command."""
