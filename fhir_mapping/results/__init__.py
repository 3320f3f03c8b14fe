"""Measurements, findings and suggestions as FHIR R4 resources."""
