"""Delivers the outbox: results and alerts' Tasks to the EHR, and alerts to a webhook."""
