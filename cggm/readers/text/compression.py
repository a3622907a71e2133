"""A file's bytes, unpacked. Every compressed stream in it must reach its own end."""

import bz2
import lzma
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from io import BufferedReader
from typing import Any

import zstandard

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError)

_INPUT = 1 << 12  # small, since not every decompressor can be told how much to return
_OUTPUT = 1 << 20


def _zstd() -> Any:
    return zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj()  # as --long needs


_FORMATS: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": partial(zlib.decompressobj, wbits=31),
    b"\xfd7zXZ\x00": lzma.LZMADecompressor,
    b"\x28\xb5\x2f\xfd": _zstd,
    **{bytes([k]) + b"\x2a\x4d\x18": _zstd for k in range(0x50, 0x60)},  # skippable frames
    **{
        b"BZh%d%b" % (level, mark): bz2.BZ2Decompressor
        for level in range(1, 10)
        for mark in (b"1AY&SY", b"\x17rE8P\x90")  # a block, or the end of an empty stream
    },
}


def unpacked(file: BufferedReader, size: int) -> Iterator[bytes]:
    """Blocks of at least `size` bytes, but for the last. Raises one of `DAMAGE`."""
    start = file.peek(10)[:10]
    new = next((f for magic, f in _FORMATS.items() if magic.startswith(start[: len(magic)])), None)
    if not start or new is None:
        yield from iter(partial(file.read, size), b"")
        return
    block = bytearray()
    for piece in _streams(file, new):
        block += piece
        if len(block) >= size:
            yield bytes(block)
            block.clear()
    if block:
        yield bytes(block)


def _streams(file: BufferedReader, new: Callable[[], Any]) -> Iterator[bytes]:
    """The libraries' own readers can stop early without a word, so we follow the streams."""
    data, unfinished = b"", False
    while data := data + file.read(max(_INPUT - len(data), 16)):
        if data[0] == 0:  # padding
            data = data.lstrip(b"\0")
            continue
        stream, length = new(), 0
        bgzip = data.startswith(b"\x1f\x8b\x08\x04") and data[12:14] == b"BC"
        bounded = hasattr(stream, "needs_input")
        while not stream.eof:
            if not data and (not bounded or stream.needs_input) and not (data := file.read(_INPUT)):
                raise EOFError("it ends inside the compressed data")
            piece = stream.decompress(data, _OUTPUT) if bounded else stream.decompress(data)
            data, length = b"", length + len(piece)
            yield piece
        data, unfinished = stream.unused_data, bgzip and length > 0
    if unfinished:
        raise EOFError("bgzip's end marker is missing")
