"""Loaded by the schemathesis command, to send each generated request with a credential that the route accepts."""

import os
import time
import uuid
from urllib.parse import urlsplit

import jwt
import schemathesis

from tests.support.tokens import Signer


def sign_in(request):
    credential = os.environ["AUDITOR_KEY"]
    if not urlsplit(request.url).path.startswith(("/audit", "/fhir/AuditEvent", "/quality")):
        signer, now = Signer(), int(time.time())
        claims = {"iss": signer.issuer, "aud": request.url, "iat": now, "exp": now + 300, "jti": str(uuid.uuid4())}
        credential = jwt.encode(claims, os.environ["SIGNER_PEM"], signer.algorithm, {"kid": signer.key_id})
    request.headers["Authorization"] = f"Bearer {credential}"
    return request


schemathesis.auth.set_from_requests(sign_in)
