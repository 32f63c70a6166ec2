"""Single sign-on through the operator's OIDC provider."""
