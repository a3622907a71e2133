"""PLINK's lists of samples and variants: white space between fields, and no quoting."""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text import read_lines


def read_listing(
    path: Path,
    width: int,
    columns: list[int],
    limit: int,
    what: str,
    lines: Iterable[tuple[int, bytes]] | None = None,
) -> tuple[list[int], list[list[str]]]:
    """Line numbers, and these columns as text. Every line has `width` fields."""
    numbers: list[int] = []
    found: list[list[str]] = [[] for _ in columns]
    for number, line in enumerate(read_lines(path), 1) if lines is None else lines:
        fields = line.split()
        if not fields or (fields[0].startswith(b"#") and len(fields) != width):
            continue
        if len(fields) != width and line.count(b"\t") == width - 1:
            fields = [field.strip() for field in line.split(b"\t")]  # an ID with a space in it
        if len(fields) != width:
            raise InputError(
                f"{path}, line {number}: {len(fields)} fields where PLINK writes {width}. "
                "Mend the line, or write the fileset again."
            )
        numbers.append(number)
        for values, column in zip(found, columns, strict=True):
            values.append(sys.intern(fields[column].decode()))
        limits.refuse_above(len(numbers), limit, what, path)
    if not numbers:
        raise InputError(f"{path}: it lists no {what}. Copy or write the fileset again.")
    return numbers, found


def sample_frame(family: list[str], individual: list[str]) -> pd.DataFrame:
    return pd.DataFrame({"fid": family, "iid": individual}, dtype=object)


def variant_frame(
    path: Path,
    numbers: list[int],
    chrom: list[str],
    name: list[str],
    position: list[str],
    effect_allele: list[str],
    other_allele: list[str],
) -> pd.DataFrame:
    places = pd.to_numeric(pd.Series(position), errors="coerce").to_numpy(float)
    wrong = np.flatnonzero(~(np.abs(places) < 2**53) | (places != np.floor(places)))
    if len(wrong):
        raise InputError(
            f"{path}, line {numbers[wrong[0]]}: the position {position[wrong[0]][:40]!r} is not "
            "a whole number. Mend it; 0 means unknown."
        )
    columns = {"snp": name, "chrom": chrom, "position": places.astype(np.int64)}
    return pd.DataFrame(columns | {"effect_allele": effect_allele, "other_allele": other_allele})
