"""A FHIR client that cannot leave its tenant's base URLs."""

import json
import re
from base64 import b64encode
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any
from urllib.parse import urljoin

from cds_service.addresses import is_under
from cds_service.ehr.transport import EhrError, Http, Reply

_FHIR_JSON = "application/fhir+json"
_PDF = "application/pdf"
_MAX_REDIRECTS = 3
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Medplum turns an attachment's `Binary/ID` into a signed address of its storage, which ends in `ID/VERSION`.
_PRESIGNED = re.compile(rf"https?://[^?#]+/({_UUID})/{_UUID}\?")

TokenSource = Callable[[str | None], Awaitable[str]]
"""Gives an access token; when passed one that the EHR has just refused, a new one."""


class OutsideBaseUrlsError(EhrError):
    """A URL lies outside the tenant's base URLs, so asking again would not help."""


class FhirClient:
    """Requests to one EHR. A target is a path below `base_url`, or an absolute URL below one of `allowed_urls`."""

    def __init__(
        self,
        http: Http,
        base_url: str,
        allowed_urls: Sequence[str],
        token: str | TokenSource | None = None,
    ) -> None:
        self._http = http
        self._base_url = base_url.rstrip("/")
        self._allowed_urls = allowed_urls
        self._token = token

    async def get(self, target: str) -> dict[str, Any]:
        """A resource or a page of a search. A PDF comes back as a Binary, however the server keeps it."""
        try:
            return await self._read(target)
        except OutsideBaseUrlsError as outside:
            if not (presigned := _PRESIGNED.match(target)):
                raise
            try:
                return await self._read(f"Binary/{presigned[1]}")
            except EhrError as error:
                raise outside if error.status == 404 else error from None

    async def _read(self, target: str) -> dict[str, Any]:
        reply = await self.request("GET", target)
        if reply.body and reply.body.get("resourceType") == "Binary" and "data" not in reply.body:
            reply = await self.request("GET", target, headers={"accept": _PDF})
        if reply.pdf:
            return {"resourceType": "Binary", "contentType": _PDF, "data": b64encode(reply.pdf).decode()}
        body = reply.body
        if body is None or not isinstance(body.get("resourceType"), str):
            raise EhrError("the EHR's answer is not FHIR JSON")
        return body

    async def request(
        self,
        method: str,
        target: str,
        *,
        body: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Reply:
        """The EHR's successful answer; anything else raises EhrError."""
        url = self._absolute(target)
        content = None if body is None else json.dumps(body).encode()
        fields = {"accept": _FHIR_JSON, **({"content-type": _FHIR_JSON} if content else {}), **(headers or {})}
        if method == "GET":
            fields["cache-control"] = "no-cache"  # HAPI otherwise answers a search as it did up to a minute ago
        token = await self._token(None) if callable(self._token) else self._token
        reply = await self._send(method, url, content, fields, token)
        if reply.status == 401 and callable(self._token):
            reply = await self._send(method, url, content, fields, await self._token(token))
        return reply.checked()

    def _absolute(self, target: str) -> str:
        if target.lower().startswith(("http:", "https:")):
            return target
        if target.startswith("/"):
            return _resolve(self._base_url, target)
        return f"{self._base_url}{'/' if target[:1] not in ('', '?') else ''}{target}"

    async def _send(
        self, method: str, url: str, content: bytes | None, headers: Mapping[str, str], token: str | None
    ) -> Reply:
        if token:
            headers = {**headers, "authorization": f"Bearer {token}"}
        redirects = (301, 302, 303, 307, 308) if method == "GET" else (307, 308)
        for _ in range(_MAX_REDIRECTS + 1):
            if not is_under(url, self._allowed_urls):
                raise OutsideBaseUrlsError(
                    "a link, reference or redirect leads outside the EHR's base URLs and was not followed"
                )
            reply = await self._http.exchange(method, url, headers, content)
            if reply.status not in redirects or "location" not in reply.headers:
                return reply
            url = _resolve(url, reply.headers["location"])
        raise EhrError(f"the EHR redirected more than {_MAX_REDIRECTS} times")


def _resolve(url: str, relative: str) -> str:
    try:
        return urljoin(url, relative)
    except ValueError:
        raise EhrError("the EHR gave a link that is not a URL") from None
