"""A test EHR's key, a site file that trusts it, and CDS Hooks tokens signed with it."""

import hashlib
import os
import time
import uuid
from pathlib import Path

import jwt
import yaml
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec
from jwt.algorithms import ECAlgorithm

from cds_service.addresses import parse_url
from cds_service.errors import BadInputError

KEY_FILE = "test-key.pem"
SITE_FILE = "test-site.yaml"

_ISSUER = "https://test-ehr.example.org"
_FHIR_BASE_URL = "https://test-ehr.invalid/fhir"  # the test EHR has no server, and its requests prefetch everything
_LIFE_S = 300
_SITE_HEADING = f"# For tests only: whoever holds {KEY_FILE} can call as this tenant.\n"


def sign_token(folder: Path, url: str) -> str:
    """What an EHR sends as `Authorization: Bearer` with one call to `url`."""
    if parse_url(url) is None:
        raise BadInputError("--token takes the URL to be called, such as http://127.0.0.1:8000/cds-services/ecg-risk")
    key, now = _read_key(folder), int(time.time())
    audience = url.partition("?")[0]
    claims = {"iss": _ISSUER, "aud": audience, "iat": now, "exp": now + _LIFE_S, "jti": str(uuid.uuid4())}
    return jwt.encode(claims, key, "ES384", headers={"typ": "JWT", "kid": _key_id(key)})


def write_key_and_site(folder: Path) -> None:
    """Writes a signing key, and a site file that trusts it.

    Those of an earlier run stay: a running service may trust the key, and the site file may have been edited.
    """
    key_file, site_file = folder / KEY_FILE, folder / SITE_FILE
    key = _read_key(folder) if key_file.exists() else ec.generate_private_key(ec.SECP384R1())
    if site_file.exists() and _key_id(key).encode() not in site_file.read_bytes():
        raise BadInputError(
            f"the key that {site_file} trusts is not in {key_file}. Remove the site file for a new one."
        )
    if not key_file.exists():
        pem = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        with os.fdopen(os.open(key_file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(pem)
    if not site_file.exists():
        public_key = {"kid": _key_id(key), **ECAlgorithm.to_jwk(key.public_key(), as_dict=True)}
        issuer = {"iss": _ISSUER, "keys": [public_key]}
        site = {"tenants": [{"id": "demo", "issuers": [issuer], "fhir_base_urls": [_FHIR_BASE_URL]}]}
        site_file.write_text(_SITE_HEADING + yaml.safe_dump(site, sort_keys=False), "utf-8")


def _read_key(folder: Path) -> ec.EllipticCurvePrivateKey:
    path, remedy = folder / KEY_FILE, f"`ecg-cds demo --requests {folder}`"
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), None)
    except FileNotFoundError:
        raise BadInputError(f"there is no {path}. Run {remedy} first.") from None
    except OSError as error:
        raise BadInputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, ec.EllipticCurvePrivateKey) or not isinstance(key.curve, ec.SECP384R1):
        raise BadInputError(f"{path} is not a P-384 private key in PEM. Remove it and {SITE_FILE}, and run {remedy}.")
    return key


def _key_id(key: ec.EllipticCurvePrivateKey) -> str:
    point = key.public_key().public_bytes(serialization.Encoding.X962, serialization.PublicFormat.CompressedPoint)
    return f"test-{hashlib.sha256(point).hexdigest()[:12]}"
