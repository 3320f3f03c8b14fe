"""The package's exceptions."""


class EcgMetricsError(Exception):
    """Base of every exception that this package raises on purpose."""


class InvalidRecordingError(EcgMetricsError, ValueError):
    """The arguments do not describe a recording. A poor recording is no error: it gives a result with reasons."""
