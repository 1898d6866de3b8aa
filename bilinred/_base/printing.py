"""Printing γ and the like where the output is not Unicode, as when Windows redirects it."""

import codecs
import io
import re
import unicodedata

_HANDLER = "bilinred_spell_out"
_SPELLINGS = {"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "×": "x", "−": "-", "“": '"', "”": '"'}


def spell_out_symbols(stream: object) -> None:
    """Make a stream with a legacy encoding write "gamma" for γ, where it would fail.

    Messages and names are plain strings that keep their symbols, so only the stream can do this.
    """
    if (
        isinstance(stream, io.TextIOWrapper)
        and not stream.closed
        and not stream.encoding.lower().startswith("utf")
        and stream.errors in ("strict", "surrogateescape", "backslashreplace")
    ):
        codecs.register_error(_HANDLER, _replace)
        stream.reconfigure(errors=_HANDLER)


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
