"""Finding the PLINK filesets that `genotypes` names. Needs only the standard library."""

import glob
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from cggm.errors import InputError


class _Companions(NamedTuple):
    """The extensions that a format's variant and sample files may have, best first."""

    variants: tuple[str, ...]
    samples: tuple[str, ...]


# A format is known by the extension of its genotype file.
_FORMATS = {
    ".bed": _Companions(variants=(".bim",), samples=(".fam",)),
    ".pgen": _Companions(variants=(".pvar", ".pvar.zst", ".bim"), samples=(".psam", ".fam")),
}
_FORMAT_BY_EXTENSION = {".bed": ".bed", ".bim": ".bed", ".fam": ".bed"} | dict.fromkeys(
    (".pgen", ".pvar", ".pvar.zst", ".psam"), ".pgen"
)
# The plink2 flags that import each format that cggm does not read.
_CONVERSIONS = {
    ".vcf": "--vcf {file}",
    ".vcf.gz": "--vcf {file}",
    ".vcf.bgz": "--vcf {file}",
    ".bcf": "--bcf {file}",
    ".bgen": "--bgen {file} ref-first",
    ".ped": "--pedmap {prefix}",
}
# These flags accept any chromosome name, keep numbers up to PLINK's limit of 95 as autosomes,
# and import X without the samples' sexes.
_ANY_SPECIES_FLAGS = "--allow-extra-chr --chr-set 95 --lax-chrx-import"
_CHROMOSOME = r"(?i:chr)?(?:\d+[A-Za-z]?|[IVX]+|[YZWM]|XY|MT|PAR[12])"


class Fileset(NamedTuple):
    """The three files of a PLINK 1 or PLINK 2 fileset."""

    calls: Path  # .bed or .pgen
    variants: Path  # .bim or .pvar
    samples: Path  # .fam or .psam


def find_filesets(setting: str | list[str]) -> list[Fileset]:
    """Return the filesets named by a prefix, a file, a {chrom} pattern, or a list of these."""
    names = [setting] if isinstance(setting, str) else setting
    filesets = [_find_fileset(name) for pattern in names for name in _expand_chrom(pattern)]
    if len({files.calls.resolve() for files in filesets}) < len(filesets):
        raise InputError("genotypes: one fileset is named twice. List each once.")
    return filesets


def same_filesets(one: str | list[str], other: str | list[str]) -> bool:
    """Return whether two settings name the same files, however they spell or order them."""
    these, those = ({files.calls.resolve() for files in find_filesets(s)} for s in (one, other))
    return these == those


def possible_files(name: str) -> list[str]:
    """Return every path that a file of the fileset with this prefix or file name could have."""
    prefix = _prefix_and_formats(name)[0]
    return [prefix + extension for extension in _FORMAT_BY_EXTENSION]


def _prefix_and_formats(name: str) -> tuple[str, list[str]]:
    """Return a name's PLINK prefix, and the formats that its extension, if any, allows."""
    for extension, calls in _FORMAT_BY_EXTENSION.items():
        if name.endswith(extension):
            return name.removesuffix(extension), [calls]
    return name, list(_FORMATS)


def _expand_chrom(pattern: str) -> list[str]:
    """Replace {chrom} in a pattern with each chromosome that has a file, shortest first."""
    if "{chrom}" not in pattern:
        return [pattern]
    prefix, formats = _prefix_and_formats(pattern)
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


def _find_fileset(name: str) -> Fileset:
    """Return the fileset with this prefix or file name, or raise an error that says why not."""
    prefix, formats = _prefix_and_formats(name)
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
                f"genotypes: {name} is not a PLINK fileset. Give the prefix of a .bed or a .pgen. "
                'To convert a table of A, H and B, see "An experimental cross" in docs/designs.md.'
            )
        raise InputError(
            f"genotypes: there is no {' or '.join(prefix + calls for calls in formats)}. "
            f"Give a PLINK prefix; relative paths start at {Path.cwd()}."
        )
    (file_format,) = present
    genotype_file, companions = Path(prefix + file_format), _FORMATS[file_format]
    return Fileset(
        calls=genotype_file,
        variants=_find_companion(genotype_file, prefix, companions.variants),
        samples=_find_companion(genotype_file, prefix, companions.samples),
    )


def _find_companion(calls: Path, prefix: str, extensions: tuple[str, ...]) -> Path:
    """Return the first file that exists with this prefix and one of these extensions."""
    for extension in extensions:
        if (path := Path(prefix + extension)).is_file():
            return path
    raise InputError(f"genotypes: {calls} needs {prefix}{extensions[0]} beside it. Copy that too.")


def _refuse_other_formats(name: str) -> None:
    """Raise an error with a plink2 command if `name` is a VCF, BCF, BGEN or PED file."""
    for extension, flags in _CONVERSIONS.items():
        if name.lower().endswith(extension) or Path(name + extension).is_file():
            file = name if name.lower().endswith(extension) else name + extension
            prefix = file[: -len(extension)]
            source = flags.format(file=shlex.quote(file), prefix=shlex.quote(prefix))
            if extension == ".bgen" and Path(f"{prefix}.sample").is_file():
                source += f" --sample {shlex.quote(f'{prefix}.sample')}"
            raise InputError(
                f"genotypes: {file} is not a PLINK fileset. Convert it, then give {prefix} "
                "(leave out --lax-chrx-import if your plink2 is too old to know it):\n"
                f"  plink2 {source} {_ANY_SPECIES_FLAGS} --make-pgen --out {shlex.quote(prefix)}"
            )
