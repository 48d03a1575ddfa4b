"""A real openleadr server on loopback, with mutual TLS, that keeps every message it is sent."""

import asyncio
import ipaddress
import re
import threading
from datetime import UTC, datetime, timedelta

from aiohttp import web
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from openleadr import OpenADRServer
from openleadr.utils import certificate_fingerprint

from tests.support.processes import free_port

VEN_ID = "ven-7"


def write_certificates(directory):
    """An authority, a server and a client that it vouches for, and a stranger that it does not."""
    now, issuers = datetime.now(UTC), {}
    for name, issuer in (("ca", "ca"), ("server", "ca"), ("client", "ca"), ("stranger", "stranger")):
        key = rsa.generate_private_key(65537, 2048)
        issuers[name] = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]), key
        builder = x509.CertificateBuilder(
            issuers[issuer][0],
            issuers[name][0],
            key.public_key(),
            1 + len(issuers),
            now - timedelta(1),
            now + timedelta(1),
        )
        for extension in (
            x509.BasicConstraints(name == issuer, None),
            x509.KeyUsage(True, False, True, False, False, name == issuer, False, False, False),
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]),
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(issuers[issuer][1].public_key()),
        ):
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        pem = serialization.Encoding.PEM
        (directory / f"{name}.crt").write_bytes(builder.sign(issuers[issuer][1], hashes.SHA256()).public_bytes(pem))
        private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        (directory / f"{name}.key").write_bytes(private)
    return directory


def event(start, values, event_id="E1", modification=0, minutes=30, name="LOAD_DISPATCH", type_="delta", **changes):
    """As openleadr takes it. The values are in kW, and each lasts `minutes`."""
    length = timedelta(minutes=minutes)
    kilowatts = {"name": "powerReal", "description": "RealPower", "unit": "W", "scale": "k"}
    kilowatts["power_attributes"] = {"hertz": 60, "voltage": 480, "ac": True}
    signal = {"signal_name": name, "signal_type": type_, "signal_id": "S"}
    signal["intervals"] = [{"duration": length, "signal_payload": value} for value in values]
    signal["measurement"] = kilowatts | changes.pop("measurement", {}) if name == "LOAD_DISPATCH" else None
    descriptor = {"event_id": event_id, "modification_number": modification, "priority": 0, "event_status": "far"}
    descriptor |= {"market_context": "oadr://test", "created_date_time": start - timedelta(hours=3)}
    return {
        "event_descriptor": descriptor | changes.pop("descriptor", {}),
        "active_period": {"dtstart": start, "duration": length * len(values)},
        "event_signals": [signal],
        "targets": [{"ven_id": VEN_ID}],
        "response_required": "always",
    } | changes


class OpenadrServer:
    def __init__(self, certificates):
        self.certificates, self.port = certificates, free_port()
        self.url = f"https://127.0.0.1:{self.port}/OpenADR2/Simple/2.0b"
        self.received, self.reported = [], []
        #: Replies in place of the real ones, by service.
        self.faults = {}
        self._events, self._server = [], None
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    def start(self):
        """It keeps its events, but forgets who was registered."""
        known, files = {}, self.certificates
        fingerprint = certificate_fingerprint((files / "client.crt").read_bytes())

        def register(request):
            assert request["fingerprint"] == fingerprint
            known[VEN_ID] = {"ven_id": VEN_ID, "fingerprint": fingerprint, "registration_id": "registration-1"}
            return VEN_ID, "registration-1"

        def request_report(ven_id, resource_id, measurement, unit, scale, min_sampling_interval, max_sampling_interval):
            def keep(values):
                self.reported += [(resource_id, scale + unit, *value) for value in values]

            return keep, min_sampling_interval, timedelta(seconds=1)

        @web.middleware
        async def record(request, handler):
            self.received.append((await request.read()).decode())
            fault = self.faults.get(request.path.rpartition("/")[2])
            return web.Response(**fault) if fault else await handler(request)

        tls = {"http_cert": files / "server.crt", "http_key": files / "server.key", "http_ca_file": files / "ca.crt"}
        self._server = OpenADRServer("vtn", http_port=self.port, ven_lookup=lambda ven_id: known.get(ven_id), **tls)
        self._server.add_handler("on_create_party_registration", register)
        self._server.add_handler("on_register_report", request_report)
        self._server.app.middlewares.append(record)
        self.list(*self._events)
        self._run(self._server.run())
        return self

    def stop(self):
        if self._server:
            self._run(self._server.stop())
        self._server = None

    def close(self):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)

    def list(self, *events):
        self._events = list(events)
        if self._server:
            self._server.events[VEN_ID], self._server.events_updated[VEN_ID] = self._events, True

    def cancel(self, event_id):
        async def cancel():
            self._server.cancel_event(VEN_ID, event_id)

        self._run(cancel())

    def answers(self):
        """Anything on the wire that opts in or out, or is a message that could."""
        return [
            found for text in self.received for found in re.findall("optIn|optOut|<oadr:oadrCreate(?:dEvent|Opt)", text)
        ]
