"""Chromosome names, which two files seldom spell alike."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

PAR = "XY"
NOT_AUTOSOMES = frozenset(["", "X", PAR, "Y", "Z", "W", "MT", "PT", "PLTD"])

_ONES = ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"]
_ROMAN = {"X" * (k // 10) + _ONES[k % 10]: str(k) for k in range(1, 40) if k != 10}
_AFTER_AUTOSOMES = {1: "X", 2: "Y", 3: PAR, 4: "MT"}  # as PLINK numbers them in any species
_HUMAN = 22
_X_CODES = (20, 27, 30, 32, 39)  # in PLINK's mouse, sheep, cow, horse and dog
_REFSEQ = {f"NC_{k:06}": str(k) for k in range(1, _HUMAN + 1)}
_REFSEQ |= {"NC_000023": "X", "NC_000024": "Y", "NC_012920": "MT"}
_UNPLACED = ("", "0", ".", "NA", "-")
_SCAFFOLD = re.compile(
    r"SCAF|CONTIG|CTG|RANDOM|PATCH|_(ALT|FIX|HAP\d*)$|^(UN|U$|N[TW]_|HSCHR|[A-Z]{2,6}\d{6})"
)
_WHOLE_GENOME = 1000  # so many genes leave out no autosome by chance


@dataclass(frozen=True)
class Genome:
    """How a study's chromosome names are to be read."""

    x_is_ten: bool = False
    autosomes: int | None = None  # PLINK's codes follow them; None if no number is such a code

    def plain(self, name: str) -> str:
        """The name without its prefix or Roman numerals; "" if it is unplaced."""
        bare = _bare(name)
        return "10" if self.x_is_ten and bare == "X" else _ROMAN.get(bare, bare)

    def role(self, name: str) -> str:
        """What the name stands for: an autosome's plain name, X, Y, MT or `PAR`."""
        plain = self.plain(name)
        if self.autosomes and _is_number(plain):
            return self.plain(_AFTER_AUTOSOMES.get(int(plain) - self.autosomes, plain))
        return PAR if plain in ("PAR", "PAR1", "PAR2") else plain

    def whole(self, name: str) -> str:
        """The role of the chromosome that it lies on: pseudoautosomal positions are X's."""
        role = self.role(name)
        return "X" if role == PAR else role


def infer(snps: Mapping[str, int], genes: Mapping[str, int]) -> Genome:
    """From the number of SNPs, and of annotated genes, under each name."""
    romans = [int(_ROMAN[bare]) for bare in map(_bare, [*snps, *genes]) if bare in _ROMAN]
    sides: list[Counter[str]] = [Counter(), Counter()]
    for side, counts in zip(sides, (snps, genes), strict=True):
        for name, count in counts.items():
            side[Genome().role(name)] += count
    if romans:
        # X is ten only where the numbers reach that far: in yeast, but not in the worm.
        reach = max(romans) > 5 or any("10" in side for side in sides)
        if reach and not any("10" in side and "X" in side for side in sides):
            # Unless told the species, PLINK writes that X as 23.
            return Genome(True, _HUMAN if max(romans) <= _HUMAN else None)
    on_snps, on_genes = sides
    autosomes = _autosomes_before_x(on_genes, on_snps, on_genes.total() >= _WHOLE_GENOME)
    # Genotypes often cover a few chromosomes, and then their last is not the genome's.
    last = _autosomes_before_x(on_snps, on_genes, False)
    if last and all(k > last for k in _numbers(set(on_genes) - set(on_snps))):
        autosomes = last
    if not autosomes and _could_be_human(set(on_snps), set(on_genes)):
        autosomes = _HUMAN
    return Genome(False, autosomes)


def _autosomes_before_x(lettered: Counter[str], coded: Counter[str], whole: bool) -> int | None:
    """The last autosome of a file that says X, if the other's numbers go on as PLINK's codes do."""
    numbers = _numbers(set(lettered))
    if numbers & {22, 23, 24, 25} == {22, 25}:
        numbers.remove(25)  # the human XY
    if "X" not in lettered or "X" in coded or not numbers:
        return None
    last = max(numbers)
    codes = {k - last for k in _numbers(set(coded)) if k > last}
    if not codes or max(codes) > 4:
        return None
    if whole and len(numbers) == last:
        return last
    # A short list may just lack the last autosomes, so the codes must not look like human ones.
    if last < 5 or last + 1 == _HUMAN or (1 not in codes and len(numbers) < last):
        return None
    for code in codes - {1}:
        named = ("MT" if code == 4 else "Y") in lettered
        small = 2 * coded[str(last + code)] < coded[str(last + 1)]
        human = last + code == _HUMAN + 1 or (last + code <= _HUMAN and code - 1 in codes)
        if human and not named and not small:
            return None
    return last


def _could_be_human(snps: set[str], genes: set[str]) -> bool:
    """Whether 23 to 26 are X, Y, XY and MT, as PLINK assumes, with no sign of their being more."""
    both = snps | genes
    if max(_numbers(both), default=0) > _HUMAN + 4 or both & {"Z", "W"}:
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


def _bare(name: str) -> str:
    bare = re.sub(r"^CHR(OM(OSOME)?)?[_ ]?", "", name.strip().upper())
    if re.fullmatch(r"[0-9]{1,9}(\.0+)?", bare):
        bare = str(int(float(bare)))
    if bare in _UNPLACED:
        return ""
    return "MT" if bare in ("M", "MITO", "MTDNA") else _REFSEQ.get(bare.partition(".")[0], bare)


def _is_number(key: str) -> bool:
    return key.isascii() and key.isdigit()


def _numbers(keys: set[str]) -> set[int]:
    return {int(key) for key in keys if _is_number(key)}


def is_scaffold(key: str) -> bool:
    return bool(_SCAFFOLD.search(key))


def unmatched(snps: set[str], genes: set[str]) -> tuple[set[str], set[str]]:
    """Chromosomes with SNPs alone, and with genes alone, that may be one under two names."""

    def suspects(mine: set[str], theirs: set[str]) -> set[str]:
        alone = {key for key in mine - theirs - NOT_AUTOSOMES if not is_scaffold(key)}
        # Many sound studies lack X on one side, so it counts only if the other could be hiding it.
        strays = {key for key in theirs - mine - NOT_AUTOSOMES if not is_scaffold(key)}
        last = max(_numbers(mine), default=0)
        top = max(_numbers(theirs), default=0)
        coded = top == last + 1 or any(
            k > last and (str(k - 1) not in theirs or k in _X_CODES) for k in _numbers(strays)
        )
        if top != _HUMAN and (coded or not all(map(_is_number, strays))):
            alone |= (mine - theirs) & {"X", "Z"}
        return alone

    return suspects(snps, genes), suspects(genes, snps)


def sort_key(key: str) -> tuple[int, int, str]:
    """Numbers first, then names, then the unplaced."""
    return (0, int(key), "") if _is_number(key) else (1 if key else 2, 0, key)
