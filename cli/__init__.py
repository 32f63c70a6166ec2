"""The `ggui` command. It never imports Django."""
