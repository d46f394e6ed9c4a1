"""Where decisions go: one module per driver."""
