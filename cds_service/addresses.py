"""Which addresses may be contacted. These checks read the URL alone and never touch the network."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import quote

from yarl import URL

_LONGEST_URL = 65_536
_KEPT_IN_QUERY = "%!$&'()*+,/:;=?@"  # RFC 3986, section 3.4. Some servers refuse others, such as a bare "|".


def parse_url(text: str) -> URL | None:
    """The URL as the HTTP client will send it; None unless it is plain http(s) that no server can read another way."""
    if len(text) > _LONGEST_URL or not text.isprintable():
        return None
    address, _, query = text.partition("#")[0].partition("?")
    try:
        url = URL(address)
        # yarl would rewrite the query's escapes, and a server may have signed its `next` link as it stands.
        url = URL(f"{url}?{quote(query, _KEPT_IN_QUERY)}", encoded=True) if query else url
        host, _, path = url.host, url.port, url.path  # each is read only now, and can be malformed
    except (IndexError, ValueError):  # yarl raises the first for some misplaced brackets
        return None
    if url.scheme not in ("http", "https") or not host or "@" in url.raw_authority:
        return None
    # The path is percent-decoded by now. Some servers decode twice, take "\" for "/" or drop ";parameters".
    if "\\" in path or "%" in path or "%2f" in url.raw_path.lower():
        return None
    if any(part.partition(";")[0] in (".", "..") for part in path.split("/")):
        return None
    return url


_parse_base_url = lru_cache(maxsize=256)(parse_url)


def is_loopback(host: str | None) -> bool:
    """Tells whether a host name stands for this machine.

    It is judged by the text alone: a name that merely resolves to this machine does not count.
    """
    if host is None:
        return False
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_under(text: str, base_urls: Iterable[str]) -> bool:
    """Whether the URL is one of the base URLs or lies below one."""
    url = parse_url(text)
    return url is not None and any(_lies_below(url, base) for base in _parsed(base_urls))


def is_one_of(text: str, base_urls: Iterable[str]) -> bool:
    """Whether the URL is one of the base URLs itself. One below them can be another server, such as a partition."""
    url = parse_url(text)
    return url is not None and any(_lies_below(url, base) and _lies_below(base, url) for base in _parsed(base_urls))


def is_at_origin_of(text: str, urls: Iterable[str]) -> bool:
    """Whether the URL has the scheme, host and port of one of the others."""
    url = parse_url(text)
    return url is not None and _origin(url) in map(_origin, _parsed(urls))


def _parsed(base_urls: Iterable[str]) -> Iterator[URL]:
    return filter(None, map(_parse_base_url, base_urls))


def _lies_below(url: URL, base: URL) -> bool:
    return _origin(url) == _origin(base) and f"{url.path}/".startswith(f"{base.path.rstrip('/')}/")


def _origin(url: URL) -> tuple[str, str | None, int | None]:
    return url.scheme, url.raw_host, url.port
