import pytest

from bandwatch.web.access import Access, Refused
from tests.support.processes import ROOT
from tests.support.tokens import add_token, token_command


def secret_of(headers):
    return headers["Authorization"].removeprefix("Bearer ")


def test_a_token_is_stored_hashed_listed_and_revoked_at_once(tmp_path):
    path = tmp_path / "tokens.json"
    secret = secret_of(add_token(path, "Ada", "--role", "operate", "--participant", "Acme"))
    access = Access(path=path)
    assert secret not in path.read_text() + token_command(path, "list").output
    assert path.stat().st_mode & 0o777 == 0o600
    assert token_command(path, "list").output.splitlines()[2].split()[:3] == ["Ada", "operate", "Acme"]
    assert access.caller(secret, {})[:3] == ("Ada", {"operate"}, {"Acme"})

    assert "already a token named Ada" in token_command(path, "add", "Ada", "--role", "view").output
    assert "no token named Bo" in token_command(path, "revoke", "Bo").output
    assert token_command(path, "add", " ", "--role", "view").exit_code == 2
    assert token_command(path, "revoke", "Ada").exit_code == 0
    with pytest.raises(Refused, match="valid token"):
        access.caller(secret, {})


def test_a_damaged_file_admits_no_named_token_and_is_not_overwritten(tmp_path):
    path = tmp_path / "tokens.json"
    secret = secret_of(add_token(path, "Ada", "--role", "view"))
    access = Access("the-shared-token-still-works", path)
    path.write_text("{")
    with pytest.raises(Refused, match="cannot be read"):
        access.caller(secret, {})
    assert access.caller("the-shared-token-still-works", {}).participants is None
    assert "not a file of tokens" in token_command(path, "add", "Bo", "--role", "view").output
    assert path.read_text() == "{"


def test_a_stored_file_of_format_1_opens():
    access = Access(path=ROOT / "tests/cli/stored/tokens-1.json")
    assert access.caller("sample", {"X-User": "Ada"}) == ("Ada", {"operate", "settle"}, {"Acme"}, True)
