"""The flags, and the connection to the server."""

import asyncio
import sys

import pytest
from click.testing import CliRunner

from bandwatch.cli.openadr import openadr
from bandwatch.openadr.transport import Credentials, ServerError, Transport


def refusal(certificates, *flags, **variables):
    needed = ["--broker", "127.0.0.1:1", "--vtn-url", "https://127.0.0.1:1", "--ven-name", "acme"]
    # The key is the wrong one, so the command never gets as far as connecting.
    needed += ["--ven-cert-file", f"{certificates}/client.crt", "--ven-key-file", f"{certificates}/stranger.key"]
    result = CliRunner().invoke(openadr, [*needed, *flags], env=variables)
    assert result.exit_code in (1, 2)
    return result.output


def test_wrong_usage_names_the_flag(certificates):
    assert "https://" in refusal(certificates, "--vtn-url", "http://127.0.0.1:1")
    assert "--resource-id or --target" in refusal(certificates)
    assert "'north' is not KIND:NAME=RESOURCE" in refusal(certificates, BANDWATCH_TARGET="groupID:a b=Old Mill;north")
    assert "--level names 'Mil'" in refusal(certificates, "--resource-id", "Mill", "--level", "Mil:1=2")
    assert "cannot load the certificates" in refusal(certificates, "--resource-id", "Mill")
    assert all(flag.envvar.startswith("BANDWATCH_") for flag in openadr.params)


def test_a_missing_extra_is_named(certificates, monkeypatch):
    monkeypatch.setitem(sys.modules, "openleadr", None)
    assert "pip install 'bandwatch[openadr]'" in refusal(certificates)


def poll(vtn, client="client", authority="ca", ven_id="x"):
    files = vtn.certificates
    credentials = Credentials(files / f"{client}.crt", files / f"{client}.key", None, files / f"{authority}.crt", True)
    return asyncio.run(Transport(vtn.url, credentials).send("oadrPoll", ven_id=ven_id))


def test_each_side_verifies_the_other(vtn):
    with pytest.raises(ServerError, match="CERTIFICATE_VERIFY_FAILED"):
        poll(vtn, authority="stranger")
    with pytest.raises(ServerError, match="cannot reach"):
        poll(vtn, client="stranger")
    assert vtn.received == []


def test_an_id_goes_back_as_text(vtn):
    # The real server would echo the id without escaping it.
    vtn.faults["OadrPoll"] = {"text": ""}
    poll(vtn, ven_id="a&b</ei:venID>")
    assert "<ei:venID>a&amp;b&lt;/ei:venID&gt;</ei:venID>" in vtn.received[0]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"text": " " * (5 << 20)}, "over 4 MiB"),
        ({"text": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}, "not plain XML"),
        ({"text": "<html/>"}, "not an OpenADR"),
        ({"status": 307, "headers": {"Location": "EiEvent"}}, "HTTP status 307"),
    ],
)
def test_a_bad_reply_is_refused(vtn, fault, cause):
    vtn.faults["OadrPoll"] = fault
    with pytest.raises(ServerError, match=cause):
        poll(vtn)
