"""The FHIR routes that measure ECGs ahead of a hook."""
