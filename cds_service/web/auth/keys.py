"""Public keys by key id: from settings, or from a JSON Web Key Set that is cached and follows rotation."""

import asyncio
import logging
import math
from dataclasses import dataclass, field
from time import monotonic
from weakref import WeakKeyDictionary

import jwt

from cds_service.capacity import Room, inside
from cds_service.ehr.transport import EhrError, Http
from cds_service.errors import NotAuthenticatedError, UnavailableError
from cds_service.settings.tenants import signing_keys

_FRESH_S = 300.0  # how long a key that its owner has removed can still be accepted
_USABLE_S = 3600.0  # how long known keys outlast an outage of their server
_REFETCH_S = 5.0  # unknown key ids cannot make us fetch more often than this
_FETCH_TIMEOUT_S = 3.0

logger = logging.getLogger(__name__)


@dataclass
class _KeySet:
    keys: dict[str, jwt.PyJWK] = field(default_factory=dict)
    fetched_at: float = -math.inf
    tried_at: float = -math.inf
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)


_key_sets: WeakKeyDictionary[Http, dict[str, _KeySet]] = WeakKeyDictionary()


async def find_key(http: Http, jwks_url: str, key_id: str) -> jwt.PyJWK:
    """The key with this id at a URL that comes from the settings, never from a token.

    Raises:
        NotAuthenticatedError: The set has no such key.
        UnavailableError: The set cannot be fetched.
    """
    key_set = _key_sets.setdefault(http, {}).setdefault(jwks_url, _KeySet())
    known = key_id in key_set.keys
    stale = monotonic() - key_set.fetched_at > _FRESH_S
    # A caller whose key is known does not queue behind a refresh that another has begun.
    if not known or (stale and not key_set.lock.locked()):
        async with key_set.lock:
            if monotonic() - key_set.tried_at >= _REFETCH_S:
                await _refresh(http, jwks_url, key_set)
    if monotonic() - key_set.fetched_at > _USABLE_S:
        raise UnavailableError("the caller's public keys could not be fetched; check the configured key set's URL")
    if key_id not in key_set.keys:
        raise NotAuthenticatedError("the token's kid is not in the issuer's key set")
    return key_set.keys[key_id]


async def _refresh(http: Http, jwks_url: str, key_set: _KeySet) -> None:
    try:
        with inside(Room()):  # every call needs the keys, so one call's lack of room must not fail the fetch
            async with asyncio.timeout(_FETCH_TIMEOUT_S):
                reply = await http.exchange("GET", jwks_url, {"accept": "application/json"})
        jwks = (reply.checked().body or {}).get("keys")
        if not isinstance(jwks, list):
            raise EhrError("the answer is not a JSON Web Key Set")
    except (EhrError, TimeoutError) as error:
        logger.warning("A key set could not be fetched: %s", str(error) or "no answer in time")
    else:
        key_set.keys = signing_keys(jwk for jwk in jwks if isinstance(jwk, dict))
        key_set.fetched_at = monotonic()
    key_set.tried_at = monotonic()
