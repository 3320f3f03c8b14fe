"""CDS Hooks: discovery, the calls that return cards, and feedback."""
