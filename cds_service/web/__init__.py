"""The HTTP application: its parts, limits, errors and probes."""
