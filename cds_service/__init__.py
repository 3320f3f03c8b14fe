"""The ecg-cds service and command line. Its interfaces are the routes, commands and settings, not Python names."""

__all__: list[str] = []
__version__ = "1.2.0"
