"""What both programs need that is not about artifacts: git, locks, TLS, start-up, printing."""
