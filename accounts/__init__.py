"""Who may do what: users, scopes, members, tokens and author keys."""
