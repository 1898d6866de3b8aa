"""Printing γ and the like where the output is not Unicode, as when Windows redirects it.

The library leaves the streams alone: its objects spell out their own text when `str` or `repr`
asks for it. The command owns its streams, and gives them an error handler instead.
"""

import codecs
import io
import re
import sys
import unicodedata

_HANDLER = "bilinred_spell_out"
_SPELLINGS = {"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "×": "x", "−": "-", "“": '"', "”": '"'}


def printable(text: str) -> str:
    """Return the text with "gamma" for γ, and so on, only where printing it would fail."""
    return "".join(symbol if _can_print(symbol) else _spelling(symbol) for symbol in text)


class Printable(str):
    """A string that keeps its symbols, but is `printable` when it is printed or formatted."""

    def __new__(cls, text: object = "") -> "Printable":
        return text if isinstance(text, Printable) else super().__new__(cls, text)

    def __str__(self) -> str:
        return printable(self)

    def __repr__(self) -> str:
        return printable(super().__repr__())


def spell_out_symbols(stream: object) -> None:
    """Make a stream write any text: γ as "gamma" in a legacy encoding, and any file name."""
    if isinstance(stream, io.TextIOWrapper):
        codecs.register_error(_HANDLER, _replace)
        is_unicode = stream.encoding.lower().startswith("utf")
        stream.reconfigure(errors="backslashreplace" if is_unicode else _HANDLER)


def _can_print(symbol: str) -> bool:
    encoding, errors = (getattr(sys.stdout, name, None) for name in ("encoding", "errors"))
    try:
        symbol.encode(encoding or "utf-8", errors or "strict")
    except UnicodeEncodeError:
        return False
    return True


def _replace(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    symbol = error.object[error.start]
    if "\udc80" <= symbol <= "\udcff":  # a byte of a file name that could not be decoded
        return symbol.encode("ascii", "surrogateescape"), error.start + 1
    return _spelling(symbol), error.start + 1


def _spelling(symbol: str) -> str:
    if greek := re.fullmatch(r"GREEK SMALL LETTER (\w+)", unicodedata.name(symbol, "")):
        return greek[1].lower()
    plain = _SPELLINGS.get(symbol) or unicodedata.normalize("NFKC", symbol)
    return plain.encode("ascii", "backslashreplace").decode()
