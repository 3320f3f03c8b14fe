"""Alerts: warnings that wait for a person, and what opens, changes and ends them."""
