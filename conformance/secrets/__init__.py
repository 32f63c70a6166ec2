"""Finding credentials in what is about to be published."""
