import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hfimaging.client.api import Client, PortalUnreachable
from inversion import InputError


@contextmanager
def server(status=200, tls=None):
    """Yield a local server's port, and the list of the requests that it gets."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            seen.append((self.command, self.path, self.headers["Authorization"]))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(b'{"detail": "no"}')

        do_GET = do_CONNECT = answer

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        if tls:
            running.socket = tls.wrap_socket(running.socket, server_side=True)
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        try:
            yield running.server_port, seen
        finally:
            running.shutdown()


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


def test_a_remote_portal_is_reached_through_the_proxy_which_never_sees_the_token(monkeypatch):
    with server(403) as (port, seen):
        monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{port}")
        with pytest.raises(PortalUnreachable, match="through the proxy"):
            Client("https://portal.invalid", "secret", ()).call("GET", "/projects")
    assert seen == [("CONNECT", "portal.invalid:443", None)]


def test_a_local_portal_gets_the_token_directly_and_a_redirect_is_not_followed(monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("default login someone password other")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with server(302) as (port, seen), socket.create_server(("127.0.0.1", 0)) as proxy:
        monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        with pytest.raises(InputError):
            Client(f"http://127.0.0.1:{port}/lab/", "secret", ()).call("GET", "/projects")
    assert seen == [("GET", "/lab/api/v1/projects", "Bearer secret")]


def test_a_certificate_must_be_among_those_that_the_system_trusts(monkeypatch, tmp_path):
    certificate, key, tls = tmp_path / "portal.crt", tmp_path / "portal.key", ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run([*making.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    tls.load_cert_chain(certificate, key)
    with server(tls=tls) as (port, _):
        with pytest.raises(InputError, match="certificate is not trusted"):
            Client(f"https://localhost:{port}", "secret").call("GET", "/projects")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert Client(f"https://localhost:{port}", "secret").call("GET", "/projects") == {"detail": "no"}


@pytest.mark.parametrize("address", ["portal.example.org", "ftp://portal.invalid", "https://", "http://[1"])
def test_an_address_that_is_none_is_refused_with_an_example(address):
    with pytest.raises(InputError, match="such as https"):
        Client(address, "secret")
