"""Compressed text is read whole, or refused if it is cut short."""

import bz2
import gzip
import lzma
import struct
import zlib

import numpy as np
import pytest
import zstandard

from cggm import InputError
from cggm.readers.text.lines import read_lines

TEXT = b"".join(b"gene%d\t%d\n" % (k, k * k) for k in range(20))
SKIPPABLE = b"\x5a\x2a\x4d\x18\x03\0\0\0abc"
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lzma.compress,
    "zstd": zstandard.compress,
}


def content(path):
    return b"\n".join(read_lines(path))


@pytest.mark.parametrize("name", PACKERS)
def test_compressed_streams_cut_at_any_byte(write, name):
    first, second = PACKERS[name](TEXT[:75]), PACKERS[name](TEXT[75:])
    assert content(write(first + second)) == TEXT
    for size in set(range(1, len(first + second))) - {len(first)}:
        with pytest.raises(InputError, match="file: damaged or cut short"):
            content(write((first + second)[:size]))


@pytest.mark.parametrize("name", PACKERS)
def test_long_and_padded_streams(write, name):
    text = np.random.default_rng(0).bytes(20_000).hex().encode() + b"a" * 1_200_000 + b"\n"
    assert content(write((PACKERS[name](text) + bytes(8)) * 2)) == text * 2


@pytest.mark.parametrize("level", range(1, 10))
def test_every_bzip2_level(write, level):
    assert content(write(bz2.compress(TEXT, level))) == TEXT


def test_skippable_frames(write):
    data = (SKIPPABLE + zstandard.compress(TEXT)) * 2 + SKIPPABLE
    assert content(write(data)) == TEXT * 2
    with pytest.raises(InputError, match="cut short"):
        content(write(data[:-1]))


def test_bgzip_cut_between_blocks(write):
    def block(data):
        body = zlib.compress(data, wbits=-15) + struct.pack("<II", zlib.crc32(data), len(data))
        return b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0%b%b" % (
            struct.pack("<H", len(body) + 17),
            body,
        )

    assert content(write(block(TEXT) + block(b""))) == TEXT
    with pytest.raises(InputError, match="cut short"):
        content(write(block(TEXT)))
