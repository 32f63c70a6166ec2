"""Who the user is: logging in, keys, and choosing how to sign."""
