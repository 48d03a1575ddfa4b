"""Reading values from the server's XML, by paths of local names such as `eiResponse/responseCode`."""

from xml.etree.ElementTree import Element

from bandwatch.files.openadr.objects import duration_s
from bandwatch.records.times import parse_instant


def shown(text: str, limit: int = 128) -> str:
    r"""The server's text, made safe for a message or a log.

    >>> print(shown("a\nb"), shown("abcdef", 3))
    'a\nb' 'abc…'
    """
    return repr(text if len(text) <= limit else f"{text[:limit]}…")


def text_at(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def instant_s_at(element: Element, path: str) -> int | None:
    if not (text := text_at(element, path)):
        return None
    try:
        return int(parse_instant(text).timestamp())
    except ValueError as error:
        raise ValueError(f"the time {shown(text)} {error}") from None


def duration_s_at(element: Element, path: str) -> int | None:
    if not (text := text_at(element, path)):
        return None
    if len(text) > 32:
        raise ValueError(f"the duration {shown(text)} is too long")
    # An openleadr server writes a duration of zero as "P".
    return 0 if text == "P" else int(duration_s(text.removeprefix("+")))


def count_at(element: Element, path: str) -> int:
    text = text_at(element, path) or "0"
    if not text.isdecimal() or len(text) > 10:
        raise ValueError(f"{path.rpartition('/')[2]} {shown(text)} is not a whole number")
    return int(text)
