"""Which files the `genotypes` setting names. Needs only the standard library."""

import glob
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from cggm.errors import InputError

# Each format's calls, then the endings that its variants and its samples may have.
_FORMATS = {
    ".bed": ((".bim",), (".fam",)),
    ".pgen": ((".pvar", ".pvar.zst", ".bim"), (".psam", ".fam")),
}
_ENDINGS = {".bed": ".bed", ".bim": ".bed", ".fam": ".bed"} | dict.fromkeys(
    (".pgen", ".pvar", ".pvar.zst", ".psam"), ".pgen"
)
_CONVERSIONS = {
    ".vcf": "--vcf {file}",
    ".vcf.gz": "--vcf {file}",
    ".vcf.bgz": "--vcf {file}",
    ".bcf": "--bcf {file}",
    ".bgen": "--bgen {file} ref-first",
    ".ped": "--pedmap {prefix}",
}
# Any names; numbers up to 95, PLINK's most, stay autosomes; and X needs no sexes.
_ANY_GENOME = "--allow-extra-chr --chr-set 95 --lax-chrx-import"
_CHROMOSOME = r"(?i:chr)?(?:\d+[A-Za-z]?|[IVX]+|[YZWM]|XY|MT|PAR[12])"


class Fileset(NamedTuple):
    calls: Path
    variants: Path
    samples: Path


def find_filesets(setting: str | list[str]) -> list[Fileset]:
    """From a prefix, a file of the set, a pattern with {chrom}, or a list of these."""
    names = [setting] if isinstance(setting, str) else setting
    filesets = [_fileset(name) for pattern in names for name in _expand(pattern)]
    if len({files.calls.resolve() for files in filesets}) < len(filesets):
        raise InputError("genotypes: one fileset is named twice. List each once.")
    return filesets


def _split(name: str) -> tuple[str, list[str]]:
    """The prefix, and the formats that the name allows."""
    for ending, calls in _ENDINGS.items():
        if name.endswith(ending):
            return name.removesuffix(ending), [calls]
    return name, list(_FORMATS)


def _expand(pattern: str) -> list[str]:
    if "{chrom}" not in pattern:
        return [pattern]
    prefix, formats = _split(pattern)
    first, *rest = prefix.split("{chrom}")
    exact = re.escape(first) + f"({_CHROMOSOME})" + r"(?:\1)".join(map(re.escape, rest))
    found = set()
    for calls in formats:
        for path in glob.glob("*".join(map(glob.escape, (first, *rest))) + calls):  # noqa: PTH207
            if match := re.fullmatch(exact, path.removesuffix(calls)):
                found.add(match[1])
    if not found:
        _refuse_other_formats(pattern.replace("{chrom}", "1"))
        raise InputError(f"genotypes: no .bed or .pgen file matches {pattern}. Check the pattern.")
    return [pattern.replace("{chrom}", name) for name in sorted(found, key=lambda c: (len(c), c))]


def _fileset(name: str) -> Fileset:
    prefix, formats = _split(name)
    present = [calls for calls in formats if Path(prefix + calls).is_file()]
    if len(present) > 1:
        raise InputError(
            f"genotypes: there are both {prefix}.bed and {prefix}.pgen. Name the one to use."
        )
    if not present:
        _refuse_other_formats(name)
        if Path(f"{prefix}.bed.gz").is_file() or name.endswith(".bed.gz"):
            raise InputError(
                f"genotypes: {name} is compressed. Unpack the .bed, .bim and .fam with gunzip."
            )
        if Path(name).is_file():
            raise InputError(
                f"genotypes: {name} is not a PLINK fileset. Give the prefix of a .bed or a .pgen."
            )
        raise InputError(
            f"genotypes: there is no {' or '.join(prefix + calls for calls in formats)}. "
            f"Give a PLINK prefix; relative paths start at {Path.cwd()}."
        )
    files = [Path(prefix + present[0])]
    for endings in _FORMATS[present[0]]:
        there = [Path(prefix + ending) for ending in endings if Path(prefix + ending).is_file()]
        if not there:
            raise InputError(
                f"genotypes: {files[0]} needs {prefix}{endings[0]} beside it. Copy that too."
            )
        files.append(there[0])
    return Fileset(*files)


def _refuse_other_formats(name: str) -> None:
    for ending, flags in _CONVERSIONS.items():
        if name.lower().endswith(ending) or Path(name + ending).is_file():
            file = name if name.lower().endswith(ending) else name + ending
            prefix = file[: -len(ending)]
            source = flags.format(file=shlex.quote(file), prefix=shlex.quote(prefix))
            if ending == ".bgen" and Path(f"{prefix}.sample").is_file():
                source += f" --sample {shlex.quote(f'{prefix}.sample')}"
            raise InputError(
                f"genotypes: {file} is not a PLINK fileset. Convert it, then give {prefix} "
                "(leave out --lax-chrx-import if your plink2 is too old to know it):\n"
                f"  plink2 {source} {_ANY_GENOME} --make-pgen --out {shlex.quote(prefix)}"
            )
