"""One file, zip member or sheet, as a reader sees it: its flags, its errors, and the wording of its messages."""

import sqlite3
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar
from zipfile import BadZipFile

from bandwatch.files.chunks import Problem
from bandwatch.files.hints import Hints

T = TypeVar("T")


class Unreadable(Exception):
    """No more of the file can be used. The message names the cause, and the flag that settles it if one does."""

    def __init__(self, cause: str, line: int | None = None, column: str | None = None) -> None:
        super().__init__(cause)
        self.line = line
        self.column = column


#: What a damaged or cut file, or a full disk, raises while it is read.
IO_ERRORS = (OSError, EOFError, UnicodeError, zlib.error, BadZipFile, sqlite3.OperationalError, NotImplementedError)
#: Whatever ends the reading of one file.
READ_ERRORS = (Unreadable, *IO_ERRORS)


def problem_of(name: str, error: Exception) -> Problem:
    if isinstance(error, Unreadable):
        return Problem(name, error.line, str(error), error.column)
    return Problem(name, None, f"cannot be read to its end: {error}")


@dataclass
class Source:
    name: str
    hints: Hints
    warn: Callable[[str], None]
    #: How the file was understood, by topic, for a preview.
    understood: dict[str, str] = field(default_factory=dict)
    _noted: set[str] = field(default_factory=set)

    def note(self, text: str, topic: str | None = None) -> None:
        """Tell the user of an assumption or an omission, once for each topic."""
        if (topic or text) not in self._noted:
            self._noted.add(topic or text)
            self.warn(f"{self.name}: note: {text}")

    def problem(self, line: int | None, cause: object, column: str | None = None) -> Problem:
        return Problem(self.name, line, str(cause), column)

    def choose(self, hint: str, stated: T | None, given: T | None) -> T | None:
        """What the file states stands, unless a flag was given for this file by name."""
        if stated is None or (given is not None and hint in self.hints.overrides):
            return given
        if given is not None and given != stated:
            what = hint.replace("interval_s", "interval in seconds")
            self.note(f"the file's own {what} stands, {stated}; to overrule it, end the flag's value with @FILE", hint)
        return stated


def quoted(text: object) -> str:
    """Users' text, short and safe to print.

    >>> print(quoted("Süd\\x1b[0m"))
    'Süd\\x1b[0m'
    """
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(name: str) -> str:
    """The name of a zip member or sheet, which goes into every message about it."""
    return "".join(character if character.isprintable() else "?" for character in name[:200])


def listed(texts: Iterable[object], most: int = 8) -> str:
    """The first few of the users' names, quoted, and how many more there are."""
    names = list(texts)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def counted(count: float, noun: str) -> str:
    """
    >>> counted(1, "line"), counted(1_500_000, "line"), counted(0.5, "second")
    ('1 line', '1,500,000 lines', '0.5 seconds')
    """
    return f"{count:{',' if isinstance(count, int) else ',g'}} {noun}{'s' * (count != 1)}"
