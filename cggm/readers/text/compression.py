"""Decompressing gzip, bgzip, bzip2, xz and zstd files, and detecting truncated ones."""

import bz2
import lzma
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from io import BufferedReader
from typing import Any

import zstandard

DECOMPRESSION_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError)

_INPUT_BYTES = 1 << 12  # small, since not every decompressor can be told how much to return
_OUTPUT_BYTES = 1 << 20
_MAGIC_BYTES = 10  # the longest magic number, which is bzip2's
_BGZIP_HEADER_BYTES = 16  # enough of a stream's start to tell bgzip from gzip


def _zstd() -> Any:
    return zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj()  # as --long needs


# How to make a decompressor, by the magic number that a file starts with.
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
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


def read_decompressed(file: BufferedReader, size: int) -> Iterator[bytes]:
    """Yield a file's bytes in blocks, decompressed if need be.

    Every block but the last has at least `size` bytes. A damaged file raises one of
    `DECOMPRESSION_ERRORS`.
    """
    new_decompressor = _find_decompressor(file.peek(_MAGIC_BYTES)[:_MAGIC_BYTES])
    if new_decompressor is None:
        yield from iter(partial(file.read, size), b"")
        return
    block = bytearray()
    for piece in _decompress_streams(file, new_decompressor):
        block += piece
        if len(block) >= size:
            yield bytes(block)
            block.clear()
    if block:
        yield bytes(block)


def _find_decompressor(start: bytes) -> Callable[[], Any] | None:
    """Return how to make a decompressor for a file with these first bytes, or None if plain."""
    for magic, factory in _DECOMPRESSORS.items():
        if start and magic.startswith(start[: len(magic)]):
            return factory
    return None


def _decompress_streams(
    file: BufferedReader, new_decompressor: Callable[[], Any]
) -> Iterator[bytes]:
    """Yield the contents of each concatenated stream, raising EOFError if one is cut short.

    The libraries' own file readers can stop early without an error.
    """
    data, lacks_end_marker = b"", False
    while data := data + file.read(max(_INPUT_BYTES - len(data), _BGZIP_HEADER_BYTES)):
        if data[0] == 0:  # padding
            data = data.lstrip(b"\0")
            continue
        stream, length = new_decompressor(), 0
        bgzip = data.startswith(b"\x1f\x8b\x08\x04") and data[12:14] == b"BC"
        limits_output = hasattr(stream, "needs_input")
        while not stream.eof:
            if not data and (not limits_output or stream.needs_input):
                data = file.read(_INPUT_BYTES)
                if not data:
                    raise EOFError("it ends inside the compressed data")
            piece = (
                stream.decompress(data, _OUTPUT_BYTES) if limits_output else stream.decompress(data)
            )
            data, length = b"", length + len(piece)
            yield piece
        data, lacks_end_marker = stream.unused_data, bgzip and length > 0
    if lacks_end_marker:
        raise EOFError("bgzip's end marker is missing")
