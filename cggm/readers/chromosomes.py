"""Matching chromosome names between genotypes and annotation.

One chromosome may be written as chr1, 1, I or NC_000001.11. PLINK also writes X, Y, XY and MT as
the four numbers after the last autosome, so what 23 means depends on the species.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

PAR = "XY"  # PLINK's name for the pseudoautosomal regions
NOT_AUTOSOMES = frozenset(["", "X", PAR, "Y", "Z", "W", "MT", "PT", "PLTD"])

_ROMAN_UNITS = ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"]
# X is left out, since it is more often the sex chromosome than ten.
_NUMBER_OF_ROMAN = {"X" * (k // 10) + _ROMAN_UNITS[k % 10]: str(k) for k in range(1, 40) if k != 10}
_NAMES_AFTER_AUTOSOMES = {1: "X", 2: "Y", 3: PAR, 4: "MT"}  # in any species' PLINK codes
_MAX_CODE_OFFSET = max(_NAMES_AFTER_AUTOSOMES)
_HUMAN_AUTOSOMES = 22
_WORM_AUTOSOMES = 5  # C. elegans has I to V, and then a real X
_MIN_AUTOSOMES = 5  # a partial list that ends sooner is no evidence of the species
_X_CODES = (20, 27, 30, 32, 39)  # X in PLINK's mouse, sheep, cow, horse and dog
_HUMAN_REFSEQ = {f"NC_{k:06}": str(k) for k in range(1, _HUMAN_AUTOSOMES + 1)}
_HUMAN_REFSEQ |= {"NC_000023": "X", "NC_000024": "Y", "NC_012920": "MT"}
_UNPLACED = ("", "0", ".", "NA", "-")
_SCAFFOLD = re.compile(
    r"SCAF|CONTIG|CTG|RANDOM|PATCH|_(ALT|FIX|HAP\d*)$|^(UN|U$|N[TW]_|HSCHR|[A-Z]{2,6}\d{6})"
)
_MIN_WHOLE_GENOME_GENES = 1000  # an annotation this large omits no autosome by chance


@dataclass(frozen=True)
class Genome:
    """How a study's chromosome names are to be read."""

    x_is_ten: bool = False  # X is a Roman numeral, as in yeast
    autosomes: int | None = None  # PLINK's codes follow them; None if no number is such a code

    def plain(self, name: str) -> str:
        """Return the name without its prefix, and with Roman numerals as digits; "" if unplaced."""
        bare = _normalize(name)
        return "10" if self.x_is_ten and bare == "X" else _NUMBER_OF_ROMAN.get(bare, bare)

    def role(self, name: str) -> str:
        """Return what a name stands for: an autosome, X, Y, MT or `PAR`, even if PLINK-coded."""
        plain = self.plain(name)
        if self.autosomes and _is_number(plain):
            return self.plain(_NAMES_AFTER_AUTOSOMES.get(int(plain) - self.autosomes, plain))
        return PAR if plain in ("PAR", "PAR1", "PAR2") else plain

    def whole(self, name: str) -> str:
        """Return the `role` of the physical chromosome, so that `PAR` counts as X."""
        role = self.role(name)
        return "X" if role == PAR else role


def infer_genome(snps: Mapping[str, int], genes: Mapping[str, int]) -> Genome:
    """Infer how to read chromosome names, from the counts of SNPs and of genes under each."""
    romans = [
        int(_NUMBER_OF_ROMAN[bare])
        for bare in map(_normalize, [*snps, *genes])
        if bare in _NUMBER_OF_ROMAN
    ]
    on_snps, on_genes = sides = _count_by_role(snps), _count_by_role(genes)
    if romans:
        # X is ten only where the numbers reach that far: in yeast, but not in the worm.
        reaches_ten = max(romans) > _WORM_AUTOSOMES or any("10" in side for side in sides)
        if reaches_ten and not any("10" in side and "X" in side for side in sides):
            # Unless told the species, PLINK writes that X as 23.
            return Genome(
                x_is_ten=True,
                autosomes=_HUMAN_AUTOSOMES if max(romans) <= _HUMAN_AUTOSOMES else None,
            )
    autosomes = _autosomes_before_x(
        on_genes, on_snps, complete=on_genes.total() >= _MIN_WHOLE_GENOME_GENES
    )
    # Genotypes often cover a few chromosomes, and then their last is not the genome's.
    last = _autosomes_before_x(on_snps, on_genes, complete=False)
    if last and all(k > last for k in _numbers(set(on_genes) - set(on_snps))):
        autosomes = last
    if not autosomes and _could_be_human(set(on_snps), set(on_genes)):
        autosomes = _HUMAN_AUTOSOMES
    return Genome(x_is_ten=False, autosomes=autosomes)


def _count_by_role(counts: Mapping[str, int]) -> Counter[str]:
    """Add up the counts of names that are spellings of one chromosome."""
    totals: Counter[str] = Counter()
    for name, count in counts.items():
        totals[Genome().role(name)] += count
    return totals


def _autosomes_before_x(lettered: Counter[str], coded: Counter[str], complete: bool) -> int | None:
    """Return the number of autosomes, if one file writes X and the other uses PLINK's codes.

    `lettered` and `coded` count the entries on each chromosome in those two files. `complete` says
    that `lettered` covers the whole genome. Returns None if the numbers do not look like codes.
    """
    numbers = _numbers(set(lettered))
    if numbers & {22, 23, 24, 25} == {22, 25}:
        numbers.remove(25)  # the human XY
    if "X" not in lettered or "X" in coded or not numbers:
        return None
    last = max(numbers)
    codes = {k - last for k in _numbers(set(coded)) if k > last}
    if not codes or max(codes) > _MAX_CODE_OFFSET:
        return None
    if complete and len(numbers) == last:
        return last
    # A short list may just lack the last autosomes, so the codes must not look like human ones.
    if (
        last < _MIN_AUTOSOMES
        or last + 1 == _HUMAN_AUTOSOMES
        or (1 not in codes and len(numbers) < last)
    ):
        return None
    for code in codes - {1}:
        named = ("MT" if code == 4 else "Y") in lettered
        small = 2 * coded[str(last + code)] < coded[str(last + 1)]
        human = last + code == _HUMAN_AUTOSOMES + 1 or (
            last + code <= _HUMAN_AUTOSOMES and code - 1 in codes
        )
        if human and not named and not small:
            return None
    return last


def _could_be_human(snps: set[str], genes: set[str]) -> bool:
    """Return whether 23 to 26 can be X, Y, XY and MT, as PLINK assumes, rather than autosomes."""
    both = snps | genes
    if max(_numbers(both), default=0) > _HUMAN_AUTOSOMES + _MAX_CODE_OFFSET or both & {"Z", "W"}:
        return False
    if {"X", "23"} <= snps or ("X" in genes and genes & {"23", "24", "26"}):
        return False
    if {"23", "24", "25"} <= genes and "X" not in snps:
        return False  # annotations have no use for XY, so these are autosomes, as in zebrafish
    if {"X", "25"} <= genes and "25" in snps and not both & {"22", "23"}:
        return False
    if _numbers(snps) >= set(range(1, 21)) and "22" not in both:
        return False  # fewer autosomes: 23 is the mouse's MT
    return bool(both & {"22", "23", "X", PAR})


def _normalize(name: str) -> str:
    """Return a name in upper case without "chr", resolving RefSeq accessions and MT's aliases."""
    bare = re.sub(r"^CHR(OM(OSOME)?)?[_ ]?", "", name.strip().upper())
    if re.fullmatch(r"[0-9]{1,9}(\.0+)?", bare):
        bare = str(int(float(bare)))
    if bare in _UNPLACED:
        return ""
    return (
        "MT" if bare in ("M", "MITO", "MTDNA") else _HUMAN_REFSEQ.get(bare.partition(".")[0], bare)
    )


def _is_number(key: str) -> bool:
    return key.isascii() and key.isdigit()


def _numbers(keys: set[str]) -> set[int]:
    return {int(key) for key in keys if _is_number(key)}


def is_scaffold(key: str) -> bool:
    """Return whether a normalised name is that of a scaffold, a patch or an alternate contig."""
    return bool(_SCAFFOLD.search(key))


def unmatched(snps: set[str], genes: set[str]) -> tuple[set[str], set[str]]:
    """Return the chromosomes that have only SNPs, and those that have only genes.

    Only those that could be one chromosome under two names are included.
    """

    def only_in(mine: set[str], theirs: set[str]) -> set[str]:
        alone = {key for key in mine - theirs - NOT_AUTOSOMES if not is_scaffold(key)}
        # Many sound studies lack X on one side, so it counts only if the other could be hiding it.
        strays = {key for key in theirs - mine - NOT_AUTOSOMES if not is_scaffold(key)}
        last = max(_numbers(mine), default=0)
        top = max(_numbers(theirs), default=0)
        coded = top == last + 1 or any(
            k > last and (str(k - 1) not in theirs or k in _X_CODES) for k in _numbers(strays)
        )
        if top != _HUMAN_AUTOSOMES and (coded or not all(map(_is_number, strays))):
            alone |= (mine - theirs) & {"X", "Z"}
        return alone

    return only_in(snps, genes), only_in(genes, snps)


def sort_key(key: str) -> tuple[int, int, str]:
    """Sort numbered chromosomes first, then named ones, then the unplaced."""
    return (0, int(key), "") if _is_number(key) else (1 if key else 2, 0, key)
