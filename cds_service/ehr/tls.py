"""Which certificate authorities are trusted, and why a connection failed."""

import os
import ssl
from pathlib import Path

import aiohttp
import certifi

from cds_service.errors import ConfigurationError

_UNKNOWN_AUTHORITY = "its certificate is from an authority that is not trusted; add that to ECG_CDS_CA_BUNDLE"
_ANOTHER_HOST = "its certificate is for another host name"
_BROKE_OFF = "the server hung up or did not speak HTTP"
# By OpenSSL's X509_V_ERR numbers.
_CERTIFICATE_FAULTS = {
    **dict.fromkeys((2, 18, 19, 20, 21), _UNKNOWN_AUTHORITY),
    9: "its certificate is not valid yet; check the clocks",
    10: "its certificate has expired",
    62: _ANOTHER_HOST,
    64: _ANOTHER_HOST,
}
_OTHER_FAULTS = (
    (aiohttp.ConnectionTimeoutError, "no connection in time; check the firewall and the network policy"),
    (aiohttp.ClientConnectorDNSError, "its host name was not found"),
    (aiohttp.ClientHttpProxyError, "the proxy refused it"),
    (aiohttp.ServerDisconnectedError, _BROKE_OFF),
    (aiohttp.ClientPayloadError, _BROKE_OFF),
    (aiohttp.ClientResponseError, _BROKE_OFF),
)


def public_authorities(*, from_environment: bool) -> ssl.SSLContext:
    """Trust certifi's authorities, or those that `SSL_CERT_FILE` or `SSL_CERT_DIR` names in their place."""
    if from_environment and (file := os.environ.get("SSL_CERT_FILE")):
        return ssl.create_default_context(cafile=file)
    if from_environment and (folder := os.environ.get("SSL_CERT_DIR")):
        return ssl.create_default_context(capath=folder)
    return ssl.create_default_context(cafile=certifi.where())


def trusted_authorities(ca_bundle: Path | None) -> ssl.SSLContext | None:
    """The public authorities and the site's own, or None if it has none."""
    if ca_bundle is None:
        return None
    context = public_authorities(from_environment=True)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # an issuing authority is enough, without its root
    try:
        context.load_verify_locations(ca_bundle)
    except ssl.SSLError:
        raise ConfigurationError(f"ECG_CDS_CA_BUNDLE: {ca_bundle} is not a file of PEM certificates") from None
    except OSError as error:
        raise ConfigurationError(f"ECG_CDS_CA_BUNDLE: cannot read {ca_bundle}: {error.strerror}") from None
    return context


def failure_cause(error: BaseException) -> str:
    """Says why a connection failed.

    The words are ours or the system's, and never the exception's own, which can quote a URL or the server.
    """
    for kind, words in _OTHER_FAULTS:
        if isinstance(error, kind):
            return words
    # aiohttp's wrappers have the type or number of the error inside them, but not its meaning.
    while isinstance(error, aiohttp.ClientError) and error.__cause__:
        error = error.__cause__
    if isinstance(error, ssl.SSLCertVerificationError):
        return _CERTIFICATE_FAULTS.get(error.verify_code, f"its certificate was refused: {error.verify_message}")
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {getattr(error, 'reason', None) or 'the server hung up'}"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return _BROKE_OFF if isinstance(error, ConnectionError) else type(error).__name__
