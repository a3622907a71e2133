"""Reading any text file as lines of UTF-8, whatever its compression, encoding and line ends."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text.compression import DECOMPRESSION_ERRORS, read_decompressed
from cggm.readers.text.encoding import Recoder

Line = tuple[int, bytes]  # a line's number, from 1, and its text

_BLOCK_BYTES = 1 << 22  # read at a time
_SNIFFED_BYTES = 400  # enough to recognise UTF-16 that has no byte-order mark
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def first_bytes(path: PathLike, count: int = 8) -> bytes:
    """Return the first raw bytes of a file, or raise InputError if it cannot be opened."""
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None


@dataclass(frozen=True)
class LineBlock:
    """A run of consecutive, whole lines of a file."""

    lines_before: int
    text: bytes  # as in the file
    recoded: list[bytes] | None = None  # the lines in UTF-8, unless they are ASCII

    def lines(self) -> list[bytes]:
        return _split_lines(self.text) if self.recoded is None else self.recoded

    def numbered(self) -> Iterator[Line]:
        return enumerate(self.lines(), self.lines_before + 1)

    def from_line(self, number: int) -> "LineBlock":
        """Return the part of the block that starts at this line of the file."""
        if number <= self.lines_before + 1:
            return self
        lines = self.lines()[number - self.lines_before - 1 :]
        return LineBlock(lines_before=number - 1, text=b"\n".join(lines), recoded=lines)


def read_lines(path: PathLike) -> Iterator[bytes]:
    """Yield every line without its ending. Blank ones are kept, so that lines can be counted."""
    for block in read_line_blocks(path):
        yield from block.lines()


def read_line_blocks(path: PathLike) -> Iterator[LineBlock]:
    """Yield a file as blocks of whole lines, refusing binary data and oversized files."""
    recoder = Recoder(path)
    rest = b""  # an unfinished line, carried into the next block
    lines_before = bytes_read = 0
    for block in chain(_byte_blocks(path), [b""]):
        bytes_read += len(block)
        limits.refuse_above(bytes_read, limits.TABLE_BYTES, "bytes", path)
        text = rest + block
        # A final \r may be half of a \r\n.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1 if block else len(text)
        text, rest = text[:end], text[end:]
        limits.refuse_above(len(rest), limits.LINE_BYTES, "bytes in one line", path)
        if b"\0" in text:
            line = lines_before + text.count(b"\n", 0, text.index(b"\0")) + 1
            raise InputError(
                f"{path}, line {line}: binary data, not text. Save it as a text table."
            )
        if block and not text:  # in the middle of a long line
            continue
        recoded = None if text.isascii() else recoder.as_utf8(_split_lines(text), lines_before)
        yield LineBlock(lines_before=lines_before, text=text, recoded=recoded)
        lines_before += _count_line_ends(text)


def _split_lines(text: bytes) -> list[bytes]:
    if b"\r" in text:
        return text.splitlines()
    lines = text.split(b"\n")  # quicker
    return lines[:-1] if text.endswith(b"\n") else lines


def _count_line_ends(text: bytes) -> int:
    lone_returns = text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0
    return text.count(b"\n") + lone_returns


def _byte_blocks(path: PathLike) -> Iterator[bytes]:
    """Yield a file's bytes in blocks, decompressed, and with UTF-16 or UTF-32 made UTF-8."""
    first_bytes(path)  # a file that cannot be opened is not a damaged one
    try:
        with open(path, "rb") as file:
            blocks = read_decompressed(file, _BLOCK_BYTES)
            block = next(blocks, b"")
            encoding = _wide_encoding(block[:_SNIFFED_BYTES])
            decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
            while block:
                following = next(blocks, b"")
                yield decoder.decode(block, not following).encode() if decoder else block
                block = following
    except (*DECOMPRESSION_ERRORS, UnicodeError) as error:
        raise InputError(
            f"{path}: damaged or cut short ({error}). Copy or export it again."
        ) from None


def _wide_encoding(start: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 codec that a file's first bytes show, or else None."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is zero.
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 3 and min(even_zeros, odd_zeros) < len(start) / 40:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
