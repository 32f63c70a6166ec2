"""The conformance gate: one module of checks for each kind of artifact."""
