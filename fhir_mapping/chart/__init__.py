"""A patient's FHIR record as the chart that the rules read."""
