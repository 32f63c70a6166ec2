"""Plugins, Babysitter blueprints and the marketplaces that list them."""
