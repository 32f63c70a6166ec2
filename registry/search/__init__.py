"""Finding artifacts by their words or their meaning, as far as the caller may see them."""
