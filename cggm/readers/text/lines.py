"""Any text file as lines of UTF-8, whatever its compression, encoding and line ends."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text.compression import DAMAGE, unpacked
from cggm.readers.text.encoding import Recoder

_BLOCK = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def first_bytes(path: PathLike, count: int = 8) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None


@dataclass(frozen=True)
class Passage:
    """Some whole lines of a file."""

    before: int  # lines that came earlier
    text: bytes  # as in the file
    recoded: list[bytes] | None = None  # the lines in UTF-8, unless they are ASCII

    def lines(self) -> list[bytes]:
        return _split(self.text) if self.recoded is None else self.recoded

    def numbered(self) -> Iterator[tuple[int, bytes]]:
        return enumerate(self.lines(), self.before + 1)

    def from_line(self, number: int) -> "Passage":
        if number <= self.before + 1:
            return self
        lines = self.lines()[number - self.before - 1 :]
        return Passage(number - 1, b"\n".join(lines), lines)


def read_lines(path: PathLike) -> Iterator[bytes]:
    """Every line without its end, blank ones too, so that counting them gives line numbers."""
    for passage in read_passages(path):
        yield from passage.lines()


def read_passages(path: PathLike) -> Iterator[Passage]:
    rest, number, size, recoder = b"", 0, 0, Recoder(path)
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
        if block and not text:  # in the middle of a long line
            continue
        recoded = None if text.isascii() else recoder.as_utf8(_split(text), number)
        yield Passage(number, text, recoded)
        number += _line_ends(text)


def _split(text: bytes) -> list[bytes]:
    if b"\r" in text:
        return text.splitlines()
    lines = text.split(b"\n")  # quicker
    return lines[:-1] if text.endswith(b"\n") else lines


def _line_ends(text: bytes) -> int:
    lone_returns = text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0
    return text.count(b"\n") + lone_returns


def _blocks(path: PathLike) -> Iterator[bytes]:
    first_bytes(path)  # a file that cannot be opened is not a damaged one
    try:
        with open(path, "rb") as file:
            blocks = unpacked(file, _BLOCK)
            block = next(blocks, b"")
            encoding = _wide_encoding(block[:400])
            decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
            while block:
                following = next(blocks, b"")
                yield decoder.decode(block, not following).encode() if decoder else block
                block = following
    except (*DAMAGE, UnicodeError) as error:
        raise InputError(
            f"{path}: damaged or cut short ({error}). Copy or export it again."
        ) from None


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
