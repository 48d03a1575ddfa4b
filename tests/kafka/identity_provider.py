"""An OpenID Connect token endpoint on loopback, whose signed tokens a real broker checks."""

import json
import threading
import time
from base64 import b64decode, urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

SECRET = "s3cret: +&é"


def _base64(data):
    return urlsafe_b64encode(data).rstrip(b"=").decode()


class IdentityProvider:
    """Any client id may have a token with SECRET. The scope that it asks for becomes the token's audience."""

    def __init__(self):
        self._key = rsa.generate_private_key(65537, 2048)
        self.lifetime_s, self.requests = 600, 0
        #: A status and a body to give in place of a token.
        self.fault = None
        provider = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                provider.requests += 1
                form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
                status, body = provider.fault or provider._answer(self.headers["Authorization"], form)
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()
                self.wfile.write(body.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/token"

    def _answer(self, authorization, form):
        client, secret = map(unquote_plus, b64decode(authorization.removeprefix("Basic ")).decode().split(":"))
        if secret != SECRET or form["grant_type"] != ["client_credentials"]:
            return 401, '{"error": "invalid_client"}'
        now_s = time.time()
        claims = {"sub": client, "aud": form.get("scope", ["none"]), "iat": int(now_s)}
        claims["exp"] = int(now_s + self.lifetime_s) + 1
        signed = ".".join(_base64(json.dumps(part).encode()) for part in ({"alg": "RS256", "kid": "1"}, claims))
        signature = self._key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256())
        return 200, json.dumps({"access_token": f"{signed}.{_base64(signature)}", "expires_in": self.lifetime_s})

    def key_set(self):
        modulus = _base64(self._key.public_key().public_numbers().n.to_bytes(256))
        return json.dumps({"keys": [{"kty": "RSA", "kid": "1", "alg": "RS256", "n": modulus, "e": "AQAB"}]})

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
