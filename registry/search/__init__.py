"""Finding artifacts and versions, as far as the caller may see them."""
