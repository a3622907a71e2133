"""Any text file as lines of UTF-8, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import logging
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import zstandard

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers import limits

log = logging.getLogger(__name__)

_BLOCK = 1 << 22
_COMPRESSED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": zstandard.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError, UnicodeError)


def first_bytes(path: PathLike, count: int = 8) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None


def read_lines(path: PathLike) -> Iterator[bytes]:
    """Every line without its end, blank ones too, so that counting them gives line numbers."""
    rest, number, size, legacy = b"", 0, 0, False
    for block in chain(_blocks(path), [b""]):
        size += len(block)
        limits.refuse_above(size, limits.TABLE_BYTES, "bytes", path)
        text = rest + block
        # A final \r may be half of a \r\n.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1 if block else len(text)
        text, rest = text[:end], text[end:]
        limits.refuse_above(len(rest), limits.LINE_BYTES, "bytes in one line", path)
        if b"\0" in text:
            line = number + text.count(b"\n", 0, text.index(b"\0")) + 1
            raise InputError(
                f"{path}, line {line}: binary data, not text. Save it as a text table."
            )
        lines = (
            text.splitlines() if b"\r" in text else text.split(b"\n")[: None if not block else -1]
        )
        if not text.isascii():
            for k, raw in enumerate(lines):
                lines[k], guessed = _as_utf8(raw)
                if guessed and not legacy:
                    legacy = True
                    log.warning(
                        f"{path}, line {number + k + 1}: not UTF-8, so read as Windows-1252. "
                        "If names look wrong, save the file as UTF-8."
                    )
        number += len(lines)
        yield from lines


def _as_utf8(line: bytes) -> tuple[bytes, bool]:
    try:
        text, guessed = line.decode(), False
    except UnicodeDecodeError:
        # Windows-1252 leaves five bytes undefined. Names that use them must stay distinct.
        text, guessed = line.decode("cp1252", "backslashreplace"), True
    return text.lstrip("\ufeff").replace("\xa0", " ").encode(), guessed


@contextmanager
def _opened(path: PathLike) -> Iterator[Any]:
    start = first_bytes(path)
    opener = next((o for magic, o in _COMPRESSED.items() if start.startswith(magic)), open)
    try:
        with opener(path, "rb") as file:
            yield file
    except _DAMAGE as error:
        raise InputError(
            f"{path}: damaged or cut short ({error}). Copy or export it again."
        ) from None


def _blocks(path: PathLike) -> Iterator[bytes]:
    with _opened(path) as file:
        block = file.read(_BLOCK)
        encoding = _wide_encoding(block[:400])
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        while block:
            following = file.read(_BLOCK)
            yield decoder.decode(block, not following).encode() if decoder else block
            block = following


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
