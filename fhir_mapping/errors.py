"""The package's exceptions. No message quotes the input, which may be patient data."""


class FhirMappingError(Exception):
    """Base of every exception that this package raises on purpose; `element` is the part of the input at fault."""

    def __init__(self, message: str, *, element: str | None = None) -> None:
        super().__init__(message)
        self.element = element


class InvalidJsonError(FhirMappingError):
    """The bytes are not JSON."""


class InvalidResourceError(FhirMappingError):
    """The JSON is not the FHIR resource that was expected."""


class WaveformError(FhirMappingError):
    """An ECG's samples cannot be read without guessing."""
