"""Named tokens, made by the command."""

from click.testing import CliRunner

from bandwatch.cli.token import token


def token_command(path, *arguments):
    return CliRunner().invoke(token, [*arguments, "--tokens", str(path)])


def add_token(path, name, *flags):
    """Gives the header that carries it."""
    run = token_command(path, "add", name, *flags)
    assert run.exit_code == 0, run.output
    return {"Authorization": f"Bearer {run.stdout.strip()}"}
