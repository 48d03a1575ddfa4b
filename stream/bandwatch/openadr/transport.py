"""Messages to the server, over TLS with a client certificate."""

import ssl
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

import aiohttp
from defusedxml.ElementTree import fromstring
from openleadr.messaging import create_message

from bandwatch.openadr.elements import shown, text_at

MAX_REPLY_BYTES = 4 << 20
MAX_ID_CHARACTERS = 256
_TIMEOUT_S = 20
# There is no EiOpt here, so that no mistake can opt a customer in or out through it.
_SERVICES = {
    "oadrCreatePartyRegistration": "EiRegisterParty",
    "oadrCanceledPartyRegistration": "EiRegisterParty",
    "oadrResponse": "EiRegisterParty",
    "oadrPoll": "OadrPoll",
    "oadrRequestEvent": "EiEvent",
    "oadrCreatedEvent": "EiEvent",
    "oadrRegisterReport": "EiReport",
    "oadrRegisteredReport": "EiReport",
    "oadrCreatedReport": "EiReport",
    "oadrUpdateReport": "EiReport",
    "oadrCanceledReport": "EiReport",
}
_UNKNOWN_CLIENT_CODES = ("452", "463")


class ServerError(Exception):
    """The server did not answer, or its answer cannot be used. The message names the cause."""


class NotRegistered(ServerError):
    """The server does not know this client."""


@dataclass(frozen=True)
class Credentials:
    cert_file: Path
    key_file: Path
    passphrase: str | None = field(repr=False)
    ca_file: Path | None
    sign: bool

    def tls_context(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self.ca_file)
        # With no password at all, OpenSSL would wait for one at the terminal.
        context.load_cert_chain(self.cert_file, self.key_file, self.passphrase or "")
        return context


class Transport:
    def __init__(self, url: str, credentials: Credentials) -> None:
        """Raises OSError if the certificates cannot be loaded."""
        self._url, self._tls, self.signs = url.rstrip("/"), credentials.tls_context(), credentials.sign
        self._signing = {
            "cert": credentials.cert_file.read_bytes(),
            "key": credentials.key_file.read_bytes(),
            "passphrase": credentials.passphrase,
            "disable_signature": not credentials.sign,
        }

    async def send(self, message_type: str, **fields: Any) -> Element:
        """Gives the reply, with no namespaces in its tags. An empty reply is an element named `empty`."""
        fields = _escaped({"request_id": uuid.uuid4().hex} | fields)
        message = create_message(message_type, **self._signing, **fields)
        try:
            reply = _parsed(await self._post(_SERVICES[message_type], message.encode()))
        except (aiohttp.ClientError, OSError) as error:
            underlying = error.__cause__ if isinstance(error, aiohttp.ClientConnectorError) else None
            cause = shown(str(underlying or error) or f"no answer in {_TIMEOUT_S} s", 300)
            raise ServerError(f"cannot reach the server: {cause}") from None
        code = text_at(reply, "eiResponse/responseCode")
        if code and not code.startswith("2"):
            description = text_at(reply, "eiResponse/responseDescription")
            error_type = NotRegistered if code in _UNKNOWN_CLIENT_CODES else ServerError
            raise error_type(f"the server refused {message_type}: {shown(f'{code} {description}', 300)}")
        return reply

    async def _post(self, service: str, message: bytes) -> bytes:
        url, headers = f"{self._url}/{service}", {"Content-Type": "application/xml"}
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_TIMEOUT_S)) as session,
            session.post(url, data=message, headers=headers, ssl=self._tls, allow_redirects=False) as response,
        ):
            if response.status != 200:
                raise ServerError(f"the server answered {service} with HTTP status {response.status}")
            body = bytearray()
            async for chunk in response.content.iter_chunked(1 << 16):
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise ServerError(f"the server's reply is over {MAX_REPLY_BYTES >> 20} MiB")
            return bytes(body)


def id_at(element: Element, path: str) -> str:
    """An id of the server's that we keep or send back."""
    if len(text := text_at(element, path)) > MAX_ID_CHARACTERS:
        raise ServerError(f"the server's {path} is over {MAX_ID_CHARACTERS} characters")
    return text


def response_to(message: Element, code: int = 200) -> dict[str, Any]:
    request_id = id_at(message, ".//requestID")
    return {"response_code": code, "response_description": "OK" if code == 200 else "ERROR", "request_id": request_id}


def _parsed(body: bytes) -> Element:
    if not body.strip():
        return Element("empty")
    try:
        root = fromstring(body, forbid_dtd=True)
    except (ParseError, ValueError, LookupError) as error:
        raise ServerError(f"the server's reply is not plain XML: {shown(str(error))}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if (message := root.find("oadrSignedObject/*")) is None:
        raise ServerError("the server's reply is not an OpenADR 2.0b message")
    return message


def _escaped(value: Any) -> Any:
    """openleadr's templates escape nothing, so an id could otherwise add elements to our message."""
    if isinstance(value, dict):
        return {name: _escaped(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_escaped(item) for item in value]
    return escape(value, {"\n": "&#10;", "\r": "&#13;"}) if isinstance(value, str) else value
