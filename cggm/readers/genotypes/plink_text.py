"""Parsing PLINK's sample files (.fam, .psam) and variant files (.bim, .pvar) line by line.

Fields are separated by any white space and are never quoted, so an ID that holds a space has to be
told from two fields.
"""

import re
import sys
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text.delimiters import most_common
from cggm.readers.text.lines import Line, read_lines

# The columns of a file without a header. The last of a .fam, and CM, may be left out.
_FAM_COLUMNS = ["FID", "IID", "PAT", "MAT", "SEX", "PHENO1"]
BIM_COLUMNS = ["CHROM", "ID", "CM", "POS", "ALT", "REF"]
VARIANT_COLUMNS = ["CHROM", "ID", "POS", "ALT", "REF"]
_MIN_COLUMNS = 5  # of a .fam or a .bim without its optional column
_SAMPLED_LINES = 1000  # the layout is inferred from this many
_MAX_SPACES_IN_ID = 8

# What some columns must look like. This shows whether a space in an ID has shifted the fields.
_NUMBER = re.compile(rb"[-+]?[\d.,]+(e[-+]?\d+)?|NA", re.I)
_ALLELE = re.compile(rb"[0-4]|[A-Z.*<+-]\S*", re.I)
_SEX = re.compile(rb"[012MFU.]|-9|NA|NaN|(fe)?male|unknown", re.I)
_PATTERNS = {"CM": _NUMBER, "POS": _NUMBER, "ALT": _ALLELE, "REF": _ALLELE, "SEX": _SEX}

_SEXES = dict.fromkeys(("1", "m", "male"), "male") | dict.fromkeys(("2", "f", "female"), "female")


def read_samples(path: Path) -> pd.DataFrame:
    """Read a .fam or a .psam as the columns fid, iid, sid and sex ("male", "female" or "")."""
    layout, lines = find_layout(
        enumerate(read_lines(path), 1), path, _FAM_COLUMNS, optional="PHENO1", needed=["IID"]
    )
    _, found = split_lines(
        lines, layout, path, ["IID", "FID", "SID", "SEX"], limits.SAMPLES, "samples"
    )
    if not found["IID"]:
        raise no_entries_error(path, "samples")
    family = found.get("FID", ["0"] * len(found["IID"]))
    sexes = [_SEXES.get(code.lower(), "") for code in found.get("SEX", [""] * len(family))]
    sids = found.get("SID", ["0"] * len(family))  # PLINK 2's, for several samples of one individual
    columns = {"fid": family, "iid": found["IID"], "sid": sids, "sex": sexes}
    return pd.DataFrame(columns, dtype=object)


class ColumnLayout:
    """The columns of a PLINK text file, and how to split its lines into them.

    Fields past the last column are ignored, unless they may come from a space in an ID.
    """

    def __init__(self, names: list[str], first_lines: list[bytes]) -> None:
        self.names = names
        self._id_column = names.index("IID" if "IID" in names else "ID")
        self._patterns = [(k, _PATTERNS[name]) for k, name in enumerate(names) if name in _PATTERNS]
        self._parents = [k for k, name in enumerate(names) if name in ("PAT", "MAT")]
        # A .pvar's lines may leave off the columns that follow the alleles.
        self.min_fields = (
            len(names) if "IID" in names else 1 + max(map(names.index, VARIANT_COLUMNS))
        )
        rows = [line.split() for line in first_lines]
        self._usual_width = most_common([len(row) for row in rows] or [0])
        rows = [row for row in rows if len(row) == self._usual_width]
        self._usual_is_aligned = self._usual_width > len(names) and self._is_aligned(
            rows, usual=True
        )

    def split(self, line: bytes) -> list[bytes] | None:
        """Return a line's fields, or None if a space could be inside an ID or between fields."""
        fields = line.split()
        if len(fields) >= self.min_fields and (b" " not in line or b"\t" not in line):
            if len(fields) <= len(self.names) or b" " not in line.strip():
                return fields
        else:
            cells = [cell.strip() for cell in line.split(b"\t")]
            exact = len(cells) == len(self.names) != len(fields)
            if (
                len(cells) >= self.min_fields
                and len(cells[0].split()) < _MIN_COLUMNS  # or else the tabs only add columns
                and cells[self._id_column] not in (b"", b"0")
                and (exact or self.fits(cells))
            ):
                return cells
        if len(fields) <= len(self.names):
            return fields
        usual = len(fields) == self._usual_width
        aligned = self._usual_is_aligned if usual else self._is_aligned([fields], usual=False)
        return fields if aligned else None

    def fits(self, fields: list[bytes]) -> bool:
        """Return whether the positions, alleles and sex among these fields look like such."""
        return all(
            k < len(fields) and pattern.fullmatch(fields[k]) for k, pattern in self._patterns
        )

    def _is_aligned(self, rows: list[list[bytes]], usual: bool) -> bool:
        """Return whether the fields suit their columns better than if an ID held spaces.

        `usual` says that the rows have the file's most common width, which wins them a tie.
        """

        def score(shift: int) -> int:
            moved = [
                row[: self._id_column + 1] + row[self._id_column + 1 + shift :] for row in rows
            ]
            return sum(
                1 + sum(row[k] == b"0" for k in self._parents) for row in moved if self.fits(row)
            )

        unshifted = score(0)
        if not unshifted or not any(k > self._id_column for k, _ in self._patterns):
            return False
        if usual and self._parents and "SEX" in self.names:
            # Phenotypes of 0 can pass for unknown parents, but parents seldom for known sexes.
            unshifted += 2 * sum(row[self.names.index("SEX")] in (b"1", b"2") for row in rows)
        max_shift = min(len(rows[0]) - len(self.names), _MAX_SPACES_IN_ID)
        shifted = max(map(score, range(1, max_shift + 1)))
        return unshifted >= shifted if usual else unshifted > shifted


def find_layout(
    lines: Iterator[Line], path: Path, default: list[str], optional: str, needed: list[str]
) -> tuple[ColumnLayout, Iterator[Line]]:
    """Return a file's layout, and the non-blank lines after its header.

    A header must name the `needed` columns. A file without one has the `default` columns, perhaps
    less the `optional` one.
    """
    header, lines = _read_header(lines, path, needed)
    first = list(islice(lines, _SAMPLED_LINES))
    first_lines = [line for _, line in first if not line.lstrip().startswith(b"#")]
    layout = (
        ColumnLayout(header, first_lines)
        if header
        else _default_layout(default, optional, first_lines)
    )
    return layout, chain(first, lines)


def split_lines(
    lines: Iterator[Line],
    layout: ColumnLayout,
    path: Path,
    wanted: list[str],
    limit: int,
    what: str,
) -> tuple[list[int], dict[str, list[str]]]:
    """Return the numbers of the data lines, and the text of each `wanted` column that exists.

    More than `limit` lines are refused, in a message that calls them `what`.
    """
    names = layout.names
    found: dict[str, list[str]] = {name: [] for name in wanted if name in names}
    columns = [(values, names.index(name)) for name, values in found.items()]
    numbers: list[int] = []
    for number, line in lines:
        fields = layout.split(line)
        if line.lstrip().startswith(b"#") and not (
            fields and "FID" in names and len(fields) >= layout.min_fields and layout.fits(fields)
        ):
            continue
        if fields is None:
            raise InputError(
                f"{path}, line {number}: {len(line.split())} fields where PLINK writes "
                f"{len(names)}, so an ID may hold a space. Put tabs between the fields, or "
                "remove the space."
            )
        if len(fields) < layout.min_fields:
            raise InputError(
                f"{path}, line {number}: {len(fields)} fields where PLINK writes {len(names)}. "
                "Mend the line, or write the fileset again."
            )
        numbers.append(number)
        for values, column in columns:
            values.append(sys.intern(fields[column].decode()))
        limits.refuse_above(len(numbers), limit, what, path)
    return numbers, found


def no_entries_error(path: Path, what: str) -> InputError:
    return InputError(f"{path}: it lists no {what}. Copy or write the fileset again.")


def _read_header(
    lines: Iterator[Line], path: Path, needed: list[str]
) -> tuple[list[str], Iterator[Line]]:
    """Return the header's column names (empty if none), and the non-blank lines after it."""
    lines = ((number, line) for number, line in lines if line.strip())
    comments: list[Line] = []
    for number, line in lines:
        if line.startswith((b"#FID", b"#IID", b"#CHROM")):
            text = line[1:].decode()
            names = text.split()
            tabbed = [name.strip() for name in text.strip().split("\t")]
            if set(needed) <= set(tabbed):
                names = [name for name in tabbed if name]  # a phenotype's name may hold a space
            if missing := [name for name in needed if name not in names]:
                raise InputError(
                    f"{path}, line {number}: no {missing[0]} column. Write the fileset again."
                )
            return names, lines
        if not line.startswith(b"#"):
            return [], chain(comments, [(number, line)], lines)
        comments.append((number, line))  # or data, if a family ID begins with #
    return [], lines


def _default_layout(names: list[str], optional: str, first_lines: list[bytes]) -> ColumnLayout:
    """Return the layout of a file that has no header.

    The optional column is left out only if most lines lack it, since one short line is a mistake.
    """
    short = ColumnLayout([name for name in names if name != optional], first_lines)

    def is_short(line: bytes) -> bool:
        cells = line.strip().split(b"\t")
        fields = cells if len(cells) >= _MIN_COLUMNS and b" " not in cells[0] else line.split()
        return len(fields) == _MIN_COLUMNS and fields[1] != b"0" and short.fits(fields)

    return (
        short
        if 2 * sum(map(is_short, first_lines)) > len(first_lines)
        else ColumnLayout(names, first_lines)
    )
