"""OpenID Connect, against a small provider on this machine."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.test import Client
from joserfc import jwt
from joserfc.jwk import ECKey

from hfimaging.accounts import invitations
from hfimaging.accounts.models import User

KEY, OTHER_KEY = (ECKey.generate_key("P-256", {"kid": "one"}) for _ in range(2))


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        issuer = self.server.issuer
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        described = {
            name: f"{issuer}/{name}"
            for name in ("authorization_endpoint", "token_endpoint", "jwks_uri", "userinfo_endpoint")
        }
        answers = {
            "/.well-known/openid-configuration": described
            | {"issuer": issuer, "id_token_signing_alg_values_supported": ["ES256"]},
            "/jwks_uri": {"keys": [KEY.as_dict(private=False)]},
            "/userinfo_endpoint": self.server.userinfo if self.headers["Authorization"] == "Bearer a" else {},
            "/token_endpoint": {"access_token": "a", "token_type": "Bearer", "id_token": self.server.token},
        }
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(answers[self.path]).encode())

    do_POST = do_GET


@pytest.fixture
def through_provider(settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        server.issuer, server.token = f"http://127.0.0.1:{server.server_port}", ""
        settings.OIDC = {"issuer": server.issuer, "client_id": "portal", "secret": "made-up", "name": "Campus"}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

        def sign_in(client, form=None, key=KEY, state=None, userinfo=None, **changes):
            server.userinfo = {"sub": "17", **(userinfo or {})}
            asked = dict(parse_qsl(urlsplit(client.post("/oidc/", form).url).query))
            now = int(time.time())
            claims = {"iss": server.issuer, "sub": "17", "aud": "portal", "iat": now, "exp": now + 60}
            claims |= {"nonce": asked["nonce"], "preferred_username": "owner"}
            server.token = jwt.encode({"alg": "ES256", "kid": "one"}, claims | changes, key)
            return client.get("/oidc/callback/", {"code": "c", "state": state or asked["state"]}).url

        yield sign_in
        server.shutdown()


def test_a_new_identity_needs_an_invitation_and_takes_over_no_namesake(lab, through_provider):
    assert "Campus" in Client().get("/sign-in/").text
    assert through_provider(Client()) == "/sign-in/"
    secret = invitations.invite(lab.project, lab.owner, "Guest", "viewer")[1].split("/")[2]
    assert through_provider(Client(), {"invitation": secret}) == lab.project.get_absolute_url()
    assert User.objects.exclude(identity="").get().username == "owner2"
    assert through_provider(Client(), {"next": "/reviews/"}) == "/reviews/"
    assert through_provider(Client(), {"next": "//example.org/"}) == "/"


@pytest.mark.parametrize(
    "fault",
    [
        {"key": OTHER_KEY},
        {"state": "other"},
        {"nonce": "other"},
        {"aud": "other"},
        {"azp": "portal", "aud": "other"},
        {"azp": "portal", "aud": ["portal", "other"]},
        {"iss": "other"},
        {"exp": 1},
    ],
    ids=lambda fault: next(iter(fault)),
)
def test_a_connected_account_signs_in_only_with_a_sound_token(editor, through_provider, fault):
    assert through_provider(editor) == "/account/"
    assert through_provider(Client()) == "/"
    assert through_provider(Client(), **fault) == "/sign-in/"


TOLD = {"preferred_username": "R.Mohr@lab.test", "given_name": "Rock", "family_name": None, "email": "rock@lab.test"}


@pytest.mark.parametrize(
    ("userinfo", "expected"),
    [
        (TOLD, ("r-mohr", "Rock", "rock@lab.test")),
        (TOLD | {"email_verified": False}, ("r-mohr", "Rock", "")),
        (TOLD | {"sub": "18"}, ("member", "member", "")),
        (dict.fromkeys(["name", "given_name", "family_name", "email"]), ("member", "member", "")),
    ],
)
def test_a_newcomer_is_named_by_userinfo(lab, through_provider, userinfo, expected):
    secret = invitations.invite(lab.project, lab.owner, "Guest", "viewer")[1].split("/")[2]
    through_provider(Client(), {"invitation": secret}, userinfo=userinfo, preferred_username=None)
    user = User.objects.exclude(identity="").get()
    assert (user.username, user.name, user.email) == expected


def test_an_audience_can_be_trusted(editor, settings, through_provider):
    settings.OIDC["audiences"] = "other"
    through_provider(editor)
    assert through_provider(Client(), azp="portal", aud=["portal", "other"]) == "/"
