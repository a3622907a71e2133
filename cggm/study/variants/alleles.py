"""Whether two pairs of alleles are one variant's, however each file writes them."""

import re
from collections.abc import Iterable
from enum import IntEnum
from itertools import chain, product
from os.path import commonprefix
from typing import NamedTuple

_COMPLEMENTS = str.maketrans("ACGT", "TGCA")
_BASES_OF_DIGITS = {"1": "A", "2": "C", "3": "G", "4": "T"}  # as PLINK's --allele1234 writes them
_BASES = re.compile("[ACGTN]+")
_UNSEEN = {"0", "."}  # the second allele of a variant that has only one in the file
# Arrays and consortia may say only which allele of an indel is the longer. R is the reference.
_LONGER_CODE = {frozenset("ID"): "I", frozenset("IR"): "I", frozenset("DR"): "R"}
_NO_BASES = "-"


class Fit(IntEnum):
    """How far two pairs of alleles agree, from best to worst."""

    SAME_STRAND = 0
    OTHER_STRAND = 1
    LENGTHS = 2  # indels, of which one is known only by its longer allele
    EITHER_STRAND = 3  # as A/T and C/G do. On the other strand, they are the other way round.
    SAME_CODES = 4  # which are not bases, so each file may have assigned them for itself
    UNTOLD = 5  # one file has codes that the other does not
    ONE_ALLELE = 6
    NONE = 7


class Alleles(NamedTuple):
    effect: str
    other: str
    are_codes: bool = False


class _Change(NamedTuple):
    """What differs between two alleles, and the bases that both have before it."""

    before: str
    effect: str
    other: str


def spelt_alike(pairs: list[tuple[str, str]], counts: Iterable[int]) -> list[Alleles]:
    """A file's distinct pairs of alleles, in capitals and with 1 to 4 as bases.

    `counts` has the number of its variants with each.
    """
    pairs = [(effect.upper(), other.upper()) for effect, other in pairs]
    seen = set(chain.from_iterable(pairs)) - _UNSEEN - set("ID")
    if seen <= set(_BASES_OF_DIGITS) and seen & {"3", "4"}:
        bases = str.maketrans(_BASES_OF_DIGITS)
        pairs = [(effect.translate(bases), other.translate(bases)) for effect, other in pairs]
    is_code = [_look_like_codes(*pair) for pair in pairs]
    # In a file of bases, the few others are such as <DEL>, which mean the same everywhere.
    most_are = sum(n if code else -n for n, code in zip(counts, is_code, strict=True)) > 0
    return [Alleles(*pair, code and most_are) for pair, code in zip(pairs, is_code, strict=True)]


def _look_like_codes(effect: str, other: str) -> bool:
    given = {effect, other} - _UNSEEN - {_NO_BASES}
    are_bases = bool(given) and all(map(_BASES.fullmatch, given))
    return not are_bases and frozenset([effect, other]) not in _LONGER_CODE


def site_offsets(alleles: Alleles) -> tuple[int, int]:
    """How far after the variant's position its alleles begin to differ: at the least, and at most.

    An indel without bases may have been placed there, or at the base before it, as VCF does.
    """
    if alleles.are_codes:
        return 0, 0
    if _is_unanchored(alleles):
        return 1, 1
    changes = _changes(alleles.effect, alleles.other)
    return len(changes[0].before), len(changes[-1].before)


def is_indel(alleles: Alleles) -> bool:
    has_lengths = _is_unanchored(alleles) or len(alleles.effect) != len(alleles.other)
    return has_lengths and not alleles.are_codes


def compare(ours: Alleles, theirs: Alleles, shift: int | None) -> tuple[Fit, bool]:
    """How the alleles agree, and whether theirs count our other allele.

    `shift` is their position less ours, or None if positions do not count.
    """
    if ours.are_codes or theirs.are_codes:
        if shift:
            return Fit.NONE, False
        are_same = {ours.effect, ours.other} == {theirs.effect, theirs.other}
        is_telling = are_same and ours.effect != ours.other
        return (
            Fit.SAME_CODES if is_telling else Fit.UNTOLD,
            are_same and ours.effect != theirs.effect,
        )
    if _is_unanchored(ours) or _is_unanchored(theirs):
        return _compare_lengths(ours, theirs)
    if _UNSEEN & {theirs.effect, theirs.other}:
        possible = {*ours[:2], _complement(ours.effect), _complement(ours.other)} | _UNSEEN
        return Fit.ONE_ALLELE if not shift and set(theirs[:2]) <= possible else Fit.NONE, False

    effect, other = _complement(theirs.effect), _complement(theirs.other)
    as_written = _are_swapped(ours, theirs.effect, theirs.other, shift)
    # Tools turn a longer allele either base by base or as a whole.
    turned = _are_swapped(ours, effect, other, shift)
    turned = _are_swapped(ours, effect[::-1], other[::-1], shift) if turned is None else turned
    if as_written is None:
        return (Fit.NONE, False) if turned is None else (Fit.OTHER_STRAND, turned)
    return Fit.SAME_STRAND if turned in (None, as_written) else Fit.EITHER_STRAND, as_written


def _complement(allele: str) -> str:
    return allele.translate(_COMPLEMENTS)


def _is_unanchored(alleles: Alleles) -> bool:
    return frozenset(alleles[:2]) in _LONGER_CODE or _NO_BASES in alleles[:2]


def _changes(effect: str, other: str) -> list[_Change]:
    """Trim the bases that both alleles share. An indel in a repeat has several ways, left first."""
    before = len(commonprefix([effect, other]))
    after = len(commonprefix([effect[::-1], other[::-1]]))
    shared = min(before + after, len(effect), len(other))
    changes = []
    for start in range(shared - after, before + 1):
        ends = [len(allele) - (shared - start) for allele in (effect, other)]
        changes.append(_Change(effect[:start], effect[start : ends[0]], other[start : ends[1]]))
    return changes


def _are_swapped(ours: Alleles, effect: str, other: str, shift: int | None) -> bool | None:
    """Whether these are our alleles the other way round. None if they are not ours at all."""
    for one, two in product(_changes(ours.effect, ours.other), _changes(effect, other)):
        at_one_site = shift is None or len(one.before) == shift + len(two.before)
        flanks_agree = one.before.endswith(two.before) or two.before.endswith(one.before)
        if at_one_site and flanks_agree and set(one[1:]) == set(two[1:]):
            return one.effect != two.effect
    return None


def _compare_lengths(ours: Alleles, theirs: Alleles) -> tuple[Fit, bool]:
    def inserted(alleles: Alleles) -> tuple[str | None, bool]:
        """The bases that only the longer allele has, if known, and whether that one is counted."""
        if longer := _LONGER_CODE.get(frozenset(alleles[:2])):
            return None, alleles.effect == longer
        _, effect, other = _changes(*(allele.strip(_NO_BASES) for allele in alleles[:2]))[0]
        return effect + other, len(effect) > len(other)

    if not (is_indel(ours) and is_indel(theirs)):
        return Fit.NONE, False
    (one, we_count_longer), (two, they_count_longer) = inserted(ours), inserted(theirs)
    if one is not None and two is not None and two not in (one, _complement(one)[::-1]):
        return Fit.NONE, False
    return Fit.LENGTHS, we_count_longer != they_count_longer
