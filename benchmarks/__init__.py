"""`make bench`: this registry beside Verdaccio. docs/performance.md has the method."""
