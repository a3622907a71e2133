"""PLINK's lists of samples and variants: white space between fields, and no quoting."""

import re
import sys
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text.delimiters import commonest
from cggm.readers.text.lines import read_lines

# The columns of a file without a header. The last of a .fam, and CM, may be left out.
_FAM = ["FID", "IID", "PAT", "MAT", "SEX", "PHENO1"]
BIM = ["CHROM", "ID", "CM", "POS", "ALT", "REF"]
VARIANT = ["CHROM", "ID", "POS", "ALT", "REF"]
# What tells whether the fields after an ID are in their places.
_NUMBER = re.compile(rb"[-+]?[\d.,]+(e[-+]?\d+)?|NA", re.I)
_ALLELE = re.compile(rb"[0-4]|[A-Z.*<+-]\S*", re.I)
_SEX = re.compile(rb"[012MFU.]|-9|NA|NaN|(fe)?male|unknown", re.I)
_SEXES = {
    code: sex for k, sex in enumerate(("male", "female"), 1) for code in (str(k), sex[0], sex)
}
_FORMS = {"CM": _NUMBER, "POS": _NUMBER, "ALT": _ALLELE, "REF": _ALLELE, "SEX": _SEX}

Line = tuple[int, bytes]


def read_samples(path: Path) -> pd.DataFrame:
    """A .fam or a .psam."""
    layout, lines = find_layout(enumerate(read_lines(path), 1), path, _FAM, "PHENO1", ["IID"])
    _, found = split_lines(lines, layout, path, ["IID", "FID", "SEX"], limits.SAMPLES, "samples")
    if not found["IID"]:
        raise no_entries(path, "samples")
    family = found.get("FID", ["0"] * len(found["IID"]))
    sexes = [_SEXES.get(code.lower(), "") for code in found.get("SEX", [""] * len(family))]
    return pd.DataFrame({"fid": family, "iid": found["IID"], "sex": sexes}, dtype=object)


class Layout:
    """Splits lines. Fields past the last column are ignored, unless they may come from an ID."""

    def __init__(self, names: list[str], sample: list[bytes]) -> None:
        self.names = names
        self._id = names.index("IID" if "IID" in names else "ID")
        self._forms = [(k, _FORMS[name]) for k, name in enumerate(names) if name in _FORMS]
        self._parents = [k for k, name in enumerate(names) if name in ("PAT", "MAT")]
        # A .pvar's lines may leave off the columns that follow the alleles.
        self.fewest = len(names) if "IID" in names else 1 + max(map(names.index, VARIANT))
        rows = [line.split() for line in sample]
        self._usual = commonest([len(row) for row in rows] or [0])
        rows = [row for row in rows if len(row) == self._usual]
        self._usual_is_sound = self._usual > len(names) and self._in_place(rows, usual=True)

    def split(self, line: bytes) -> list[bytes] | None:
        """None if a space may be either inside an ID or between fields."""
        fields = line.split()
        if len(fields) >= self.fewest and (b" " not in line or b"\t" not in line):
            if len(fields) <= len(self.names) or b" " not in line.strip():
                return fields
        else:
            cells = [cell.strip() for cell in line.split(b"\t")]
            exact = len(cells) == len(self.names) != len(fields)
            if (
                len(cells) >= self.fewest
                and len(cells[0].split()) < 5  # or else the tabs only add columns
                and cells[self._id] not in (b"", b"0")
                and (exact or self.fits(cells))
            ):
                return cells
        if len(fields) <= len(self.names):
            return fields
        usual = len(fields) == self._usual
        sound = self._usual_is_sound if usual else self._in_place([fields], usual=False)
        return fields if sound else None

    def fits(self, fields: list[bytes]) -> bool:
        return all(k < len(fields) and form.fullmatch(fields[k]) for k, form in self._forms)

    def _in_place(self, rows: list[list[bytes]], usual: bool) -> bool:
        """Whether the fields suit their columns better than if spaces in an ID had moved them."""

        def score(shift: int) -> int:
            moved = [row[: self._id + 1] + row[self._id + 1 + shift :] for row in rows]
            return sum(
                1 + sum(row[k] == b"0" for k in self._parents) for row in moved if self.fits(row)
            )

        own = score(0)
        if not own or not any(k > self._id for k, _ in self._forms):
            return False
        if usual and self._parents and "SEX" in self.names:
            # Phenotypes of 0 can pass for unknown parents, but parents seldom for known sexes.
            own += 2 * sum(row[self.names.index("SEX")] in (b"1", b"2") for row in rows)
        rival = max(map(score, range(1, min(len(rows[0]) - len(self.names), 8) + 1)))
        return own >= rival if usual else own > rival


def find_layout(
    lines: Iterator[Line], path: Path, default: list[str], optional: str, needed: list[str]
) -> tuple[Layout, Iterator[Line]]:
    """Also the lines that follow the header and are not blank."""
    header, lines = _header(lines, path, needed)
    first = list(islice(lines, 1000))
    sample = [line for _, line in first if not line.lstrip().startswith(b"#")]
    layout = Layout(header, sample) if header else _without_header(default, optional, sample)
    return layout, chain(first, lines)


def split_lines(
    lines: Iterator[Line], layout: Layout, path: Path, wanted: list[str], limit: int, what: str
) -> tuple[list[int], dict[str, list[str]]]:
    """Line numbers, and as text those of the wanted columns that there are."""
    names = layout.names
    found: dict[str, list[str]] = {name: [] for name in wanted if name in names}
    columns = [(values, names.index(name)) for name, values in found.items()]
    numbers: list[int] = []
    for number, line in lines:
        fields = layout.split(line)
        if line.lstrip().startswith(b"#") and not (
            fields and "FID" in names and len(fields) >= layout.fewest and layout.fits(fields)
        ):
            continue
        if fields is None:
            raise InputError(
                f"{path}, line {number}: {len(line.split())} fields where PLINK writes "
                f"{len(names)}, so an ID may hold a space. Put tabs between the fields, or "
                "remove the space."
            )
        if len(fields) < layout.fewest:
            raise InputError(
                f"{path}, line {number}: {len(fields)} fields where PLINK writes {len(names)}. "
                "Mend the line, or write the fileset again."
            )
        numbers.append(number)
        for values, column in columns:
            values.append(sys.intern(fields[column].decode()))
        limits.refuse_above(len(numbers), limit, what, path)
    return numbers, found


def no_entries(path: Path, what: str) -> InputError:
    return InputError(f"{path}: it lists no {what}. Copy or write the fileset again.")


def _header(
    lines: Iterator[Line], path: Path, needed: list[str]
) -> tuple[list[str], Iterator[Line]]:
    """The columns' names, if the file gives them, and the lines that follow and are not blank."""
    lines = (line for line in lines if line[1].strip())
    comments: list[Line] = []
    for number, line in lines:
        if line.startswith((b"#FID", b"#IID", b"#CHROM")):
            text = line[1:].decode()
            names = text.split()
            if set(needed) <= set(tabbed := [name.strip() for name in text.strip().split("\t")]):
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


def _without_header(names: list[str], optional: str, sample: list[bytes]) -> Layout:
    """The optional column is left out only if most lines say so: one short line is a mistake."""
    short = Layout([name for name in names if name != optional], sample)

    def is_short(line: bytes) -> bool:
        cells = line.strip().split(b"\t")
        fields = cells if len(cells) >= 5 and b" " not in cells[0] else line.split()
        return len(fields) == 5 and fields[1] != b"0" and short.fits(fields)

    return short if 2 * sum(map(is_short, sample)) > len(sample) else Layout(names, sample)
