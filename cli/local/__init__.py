"""The user's own files: the app and its ggui.json, and writing so that nothing is lost."""
