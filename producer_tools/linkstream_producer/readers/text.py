"""Bytes to text: Unicode in any form, or else Windows-1252 if the result looks like it."""

import codecs
import re

from linkstream_producer.table import ReadError

_BYTE_ORDER_MARKS = (  # UTF-32's begins with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
# What other code pages look like when read as Windows-1252: undefined bytes, signs that nobody
# types, whole words of accented letters, and symbols or a capital inside a word.
_OTHER_CODE_PAGE = re.compile(
    "[\ufffd\u0192\u02c6\u02dc]|[\u00a1-\u00ff]{4}|[a-z][\u017d\u201a]"
    "|[A-Za-z][\u201a\u201c\u201e\u2020\u2021\u2030\u2039\u203a\u00a1-\u00a5³¹][a-z]"
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text of a file, and a warning if its encoding had to be guessed."""
    warnings = []
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise ReadError(f"its {encoding.upper()} text is damaged or cut short") from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        _refuse_binary(data[:_SAMPLE_BYTES].rstrip(b"\x00").decode("latin-1"))
        try:
            text = data.decode()
        except UnicodeDecodeError:
            lines = enumerate(data.splitlines(keepends=True), start=1)
            text = "".join(_decode_line(line, number) for number, line in lines)
            warnings.append("it is not UTF-8 and was read as Windows-1252")
    # Joined files keep their byte-order marks, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), warnings


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(sample: str) -> None:
    if len(_CONTROL.findall(sample)) > max(2, len(sample) / 50):
        raise ReadError("this is not a CSV, TSV, JSON Lines, Parquet or xlsx file")


def _decode_line(line: bytes, number: int) -> str:
    """Keep what is valid UTF-8: a file that two programs wrote to can mix the encodings."""
    text, strays = _STRAY_BYTE.subn(_as_windows_1252, line.decode(errors="surrogateescape"))
    if strays and _OTHER_CODE_PAGE.search(text):
        raise ReadError(f"line {number} is neither UTF-8 nor Windows-1252; save the file as UTF-8")
    return text


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
