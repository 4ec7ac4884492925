"""Check the addresses that an operator gives, and put them in the form that the libraries need."""

from urllib.parse import parse_qsl, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured


def public_url(given: str) -> str:
    parts = urlsplit(given := given.strip().rstrip("/"))
    if given and (parts.scheme not in ("http", "https") or not parts.hostname):
        raise ImproperlyConfigured("HFIMAGING_URL is not a web address. Write it like https://portal.example.org.")
    if parts.path or parts.query or parts.fragment:
        raise ImproperlyConfigured(
            f"HFIMAGING_URL has a path after {parts.netloc}, but the portal cannot be served below a path. "
            "Give it a host name or a port of its own."
        )
    return given


def broker_url(given: str) -> str:
    """Convert a URL from the form that Redis documents to the form that Celery's Kombu library expects."""
    parts = urlsplit(given)
    query = dict(parse_qsl(parts.query))
    if parts.scheme == "rediss":
        # Kombu's default is to trust any certificate.
        query.setdefault("ssl_cert_reqs", "required")
        query.setdefault("ssl_check_hostname", str(query["ssl_cert_reqs"].lower().endswith("required")))
        return parts._replace(query=urlencode(query)).geturl()
    if parts.scheme == "unix":
        login = f":{query.pop('password')}@" if "password" in query else parts.netloc
        options = urlencode({"virtual_host" if key == "db" else key: value for key, value in query.items()})
        return f"redis+socket://{login}{parts.path}?{options}".rstrip("?")
    if given and parts.scheme not in ("redis", "redis+socket", "sentinel"):
        raise ImproperlyConfigured("REDIS_URL must begin with redis://, rediss:// or unix://.")
    return given
