"""Call a portal's API. A call is tried again after a dropped connection."""

import ssl
import time
from functools import cached_property
from http import HTTPStatus
from typing import Any, BinaryIO
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter

from inversion.common.problems import InputError, Problem

PAUSES = (0.2, 0.5, 1, 2, 4, 8, 15, 30)
"""The seconds to wait before each further try."""
TIMEOUT_SECONDS = 120
TRY_AGAIN = (HTTPStatus.BAD_GATEWAY, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)
THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


class PortalUnreachable(InputError):
    """The portal, or the network on the way to it, is out of order."""


class OutOfStep(Exception):
    """The portal holds another part of the file than the client thought."""


class _SystemTrust(HTTPAdapter):  # type: ignore[misc]
    """An adapter that also trusts the operating system's certificates, where a lab installs its own authority."""

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, pool = super().build_connection_pool_key_attributes(request, verify, cert)
        return host, pool | {"ssl_context": self._context}

    @cached_property
    def _context(self) -> ssl.SSLContext:
        return ssl.create_default_context()


class Client:
    """A connection to one portal. It follows no redirect, so the token goes to the given address and nowhere else.

    It uses the proxy that HTTPS_PROXY or HTTP_PROXY names, except for this machine and for the hosts in NO_PROXY.
    """

    def __init__(self, url: str, token: str, pauses: tuple[float, ...] = PAUSES) -> None:
        self.url, self.pauses = url.rstrip("/"), pauses
        self._token, self._has_answered = token.strip(), False
        try:
            address = urlsplit(requests.Request("GET", self.url).prepare().url)
        except ValueError:
            address = urlsplit("")
        if address.scheme not in ("http", "https"):
            raise InputError(Problem("Give the portal’s address, such as https://portal.example.org.", url))
        if not (self._token.isascii() and self._token.isprintable()):
            raise InputError(Problem("That is not a token. Copy one from the portal’s account page."))
        self._session = requests.Session()
        # Given as `auth`, the token cannot be replaced by a password from ~/.netrc.
        self._session.auth = self._sign
        self._session.mount("https://", _SystemTrust())
        self._proxies = {"no_proxy": address.hostname} if address.hostname in THIS_MACHINE else {}

    def call(self, method: str, path: str, body: bytes | dict[str, Any] | None = None, **query: Any) -> Any:
        """Return the JSON answer to a request. `path` follows /api/v1."""
        raw = {"data": body, "headers": {"Content-Type": "application/octet-stream"}}
        content = raw if isinstance(body, bytes) else {"json": body}
        return self._json_of(self._successful(method, path, params=query, **content))

    def download(self, path: str, target: BinaryIO, **query: Any) -> None:
        """Write the answer to a GET request to a file, a piece at a time."""
        with self._successful("GET", path, params=query, stream=True) as response:
            try:
                target.writelines(response.iter_content(1 << 20))
            except requests.RequestException:
                raise PortalUnreachable(Problem("The download was cut off. Try again.", self.url)) from None

    def _sign(self, request: Any) -> Any:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _successful(self, method: str, path: str, **options: Any) -> Any:
        """Return the response if it reports success, and otherwise raise an error with the portal's reason."""
        response = self._send(method, path, **options)
        if (status := response.status_code) == HTTPStatus.OK:
            return response
        answer = self._json_of(response)
        reason = str(answer.get("detail", status) if isinstance(answer, dict) else status)
        if status == HTTPStatus.CONFLICT and method != "GET":
            raise OutOfStep(reason)
        if status == HTTPStatus.NOT_FOUND:
            reason = "The portal has no such experiment or run that you can see."
        raise self._error(status, reason)

    def _json_of(self, response: Any) -> Any:
        try:
            return response.json()
        except ValueError:
            reason = f"The server answered {response.status_code}, and not as an hfimaging portal does."
            raise self._error(response.status_code, f"{reason} Check the address.") from None

    def _error(self, status: int, reason: str) -> InputError:
        kind = PortalUnreachable if status >= HTTPStatus.INTERNAL_SERVER_ERROR else InputError
        return kind(Problem(reason, self.url))

    def _send(self, method: str, path: str, **options: Any) -> Any:
        options |= {"allow_redirects": False, "timeout": TIMEOUT_SECONDS}
        reason = ""
        # An address that has never answered is more likely mistyped than briefly away.
        for pause in (0, *(self.pauses if self._has_answered else self.pauses[:2])):
            time.sleep(pause)
            try:
                response = self._session.request(
                    method, f"{self.url}/api/v1{path}", proxies=dict(self._proxies), **options
                )
            except requests.RequestException as error:
                cause = _first_cause(error)
                if isinstance(cause, ssl.SSLCertVerificationError):
                    fault = f"The portal’s certificate is not trusted: {cause.verify_message}."
                    raise InputError(Problem(fault, self.url)) from None
                is_proxys = isinstance(error, requests.exceptions.ProxyError)
                reason = "through the proxy: " * is_proxys + (str(cause) or type(cause).__name__)
                continue
            self._has_answered = True
            if response.status_code not in TRY_AGAIN:
                return response
            response.close()
            reason = f"it answers {response.status_code}"
        cure = " Run the same command again: it goes on where it stopped." * bool(self.pauses)
        raise PortalUnreachable(Problem(f"The portal cannot be reached ({reason}).{cure}", self.url))


def _first_cause(error: BaseException) -> BaseException:
    """Return the error of the socket, which `requests` wraps in several of its own."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return error
