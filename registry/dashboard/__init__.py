"""The pages on which a signed-in user manages their account and scopes."""
