"""An author's verbs: create, dev, pack and publish."""
