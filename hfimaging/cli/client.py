"""Calls to a portal's API that ride out a dropped connection."""

import json
import time
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from ssl import SSLCertVerificationError
from typing import Any
from urllib.parse import urlsplit

from hfimaging.cli.importing import choose_project
from hfimaging.cli.terminal import refuse
from inversion.common.problems import InputError, Problem

PAUSES = (0.2, 0.5, 1, 2, 4, 8, 15, 30)
"""Seconds between tries."""
CONFLICT, SERVER_FAULT, TRY_AGAIN = 409, 500, (502, 503, 504)


class Away(InputError):
    """The portal, or the way to it, is out of order."""


class OutOfStep(Exception):
    """The server has another part of the file than the client thought."""


class Client:
    """It follows no redirect, so the token goes to the given address and nowhere else."""

    def __init__(self, url: str, token: str) -> None:
        self.url = url.rstrip("/")
        self._token, self._reached = token.strip(), False
        self.pauses: tuple[float, ...] = PAUSES
        try:
            address = urlsplit(self.url)
            kind = {"http": HTTPConnection, "https": HTTPSConnection}[address.scheme]
            self._connection = kind(address.netloc, timeout=120)
        except (KeyError, ValueError, HTTPException):
            refuse("Give the portal’s address like --url https://portal.example.org.", url)
        self._root = f"{address.path}/api/v1"
        if not (self._token.isascii() and self._token.isprintable()):
            refuse("That is not a token. Copy one from the portal’s account page.")

    def call(self, method: str, path: str, body: bytes | dict[str, Any] | None = None) -> Any:
        status, text = self._exchange(method, path, body)
        try:
            answer = json.loads(text)
        except ValueError:
            fault = Problem(f"It answered {status}, and not as an hfimaging portal does. Check the address.", self.url)
            raise (Away if status >= SERVER_FAULT else InputError)(fault) from None
        if status >= SERVER_FAULT:
            raise Away(Problem(str(answer.get("detail", status)), self.url))
        if status == CONFLICT:
            raise OutOfStep(answer["detail"])
        if status != 200:
            refuse(
                "It has no such experiment that you can see." if status == 404 else str(answer.get("detail", status)),
                self.url,
            )
        return answer

    def project(self, wanted: str | None) -> int:
        editable = {each["id"]: each["name"] for each in self.call("GET", "/projects") if each["role"] != "viewer"}
        return choose_project(wanted, editable)

    def _exchange(self, method: str, path: str, body: bytes | dict[str, Any] | None) -> tuple[int, bytes]:
        kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": kind}
        payload = json.dumps(body).encode() if isinstance(body, dict) else body
        reason = ""
        # An address that never answered is more likely mistyped than briefly away.
        for pause in (0, *(self.pauses if self._reached else self.pauses[:2])):
            time.sleep(pause)
            try:
                self._connection.request(method, self._root + path, payload, headers)
                response = self._connection.getresponse()
                status, text = response.status, response.read()
            except SSLCertVerificationError as error:
                refuse(f"Its certificate is not trusted: {error.verify_message}.", self.url)
            except (OSError, HTTPException) as error:
                self._connection.close()
                reason = str(error) or type(error).__name__
                continue
            self._reached = True
            if status not in TRY_AGAIN:
                return status, text
            reason = f"it answers {status}"
        cure = " Run the same command again: it goes on where it stopped." * bool(self.pauses)
        raise Away(Problem(f"It cannot be reached ({reason}).{cure}", self.url))
