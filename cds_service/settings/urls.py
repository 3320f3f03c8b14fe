"""The addresses in the settings that credentials or patient data may be sent to."""

from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from cds_service.addresses import is_loopback, parse_url


def _secure_url(text: str) -> str:
    url = parse_url(text)
    if url is None or text.partition("#")[2]:
        raise ValueError("give a plain http(s) URL, without credentials or a fragment")
    if url.scheme != "https" and not is_loopback(url.host):
        raise ValueError("use https; http is for loopback addresses only")
    return text


SecureUrl = Annotated[str, AfterValidator(_secure_url)]
Origin = Annotated[str, StringConstraints(pattern=r"^https?://[^/*\s;,]+$")]
