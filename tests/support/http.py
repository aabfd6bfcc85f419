"""Requests to the servers that tests start."""

from urllib.error import HTTPError, URLError
from urllib.request import ProxyHandler, build_opener

_DIRECT = build_opener(ProxyHandler({}))


def get(url):
    """The status and the body. The status is None while nothing listens."""
    try:
        with _DIRECT.open(url, timeout=30) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()
    except (URLError, ConnectionError):
        return None, ""
