"""Which files the `genotypes` setting names. Needs only the standard library."""

from pathlib import Path
from typing import NamedTuple

from cggm.errors import InputError


class Fileset(NamedTuple):
    calls: Path
    variants: Path
    samples: Path


def find_filesets(setting: str | list[str]) -> list[Fileset]:
    return [_fileset(name) for name in ([setting] if isinstance(setting, str) else setting)]


def _fileset(name: str) -> Fileset:
    prefix = name[:-4] if name.endswith((".bed", ".bim", ".fam")) else name
    files = [Path(prefix + ending) for ending in (".bed", ".bim", ".fam")]
    for file in files:
        if not file.is_file():
            raise InputError(
                f"genotypes: {file} does not exist. Give the prefix of a .bed, .bim and .fam."
            )
    return Fileset(*files)
