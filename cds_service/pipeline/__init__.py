"""The one path from ECG resources to findings, shared by the hooks, the FHIR operation and the commands."""
