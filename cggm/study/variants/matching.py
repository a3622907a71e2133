"""Finding our variants in another file, and which of its alleles is the one that we count.

Both sides are tables with `snp`, `contig` (as `plain_chromosomes` gives it), `position`,
`effect_allele` and `other_allele`. Ours also have a `frequency`. A variant is known by its place
and its alleles. Whatever those leave open is settled only where the files as a whole bear it out.
"""

import logging
from collections.abc import Callable

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, first_reason
from cggm.readers.chromosomes import infer_genome
from cggm.study.variants.alleles import Alleles, Fit, compare, is_indel, site_offsets, spelt_alike
from cggm.study.variants.contigs import count_by_name
from cggm.study.variants.orientation import orient

log = logging.getLogger(__name__)

NOT_GENOTYPED = "not genotyped"
OTHER_ALLELES = "other alleles at that place"
UNLIKE_NAMES = "no position to match it by, and the files' names do not agree"
TOO_RARE = "too rare"
NEAR_BASES = 100  # two spellings of one variant lie no farther apart

_ALLELES = ["effect_allele", "other_allele", "are_codes"]
_KIND = dict(zip(_ALLELES, (object, object, bool), strict=True))  # what a pair of alleles gives
_KIND |= {"is_indel": bool, "first_site": int, "last_site": int}
_THEIR_ALLELES = [f"{name}_2" for name in _ALLELES]
_MIN_NAMESAKES = 10  # to judge the names by
_MIN_FITTING_NAMESAKES = 0.8  # by chance, the alleles of about half would fit
_MOST_BY_CHANCE = 0.1  # the share of variants that could agree by place or by name, and not both
_LIKE_FREQUENCY = 0.15  # minor allele frequencies this close speak for a pair
_SAME_INDEL_FREQUENCY = 0.05  # between two probes of one indel


def plain_chromosomes(chrom: pd.Series) -> Array:
    """Each variant's chromosome, spelt so that chrX, X and 23 agree between files."""
    genome = infer_genome(count_by_name(chrom), {})
    return np.array([genome.whole(name) for name in chrom.cat.categories], object)[chrom.cat.codes]


def match_variants(
    ours: pd.DataFrame, theirs: pd.DataFrame, measure: Callable[[Array], pd.DataFrame]
) -> pd.DataFrame:
    """For each of ours: its `row` in theirs, `swapped`, `is_far_off` in frequency, any `problem`.

    One that `has_moved` was found by its name alone, since the files are on two genome builds.
    `measure` is given the rows that may be needed. It returns their `frequency` or NaN, any
    `problem` that they have, and the `quality` by which to choose between two records.
    """
    ours = _sites(ours).assign(frequency=ours.frequency.to_numpy()).reset_index(names="k")
    theirs = _sites(theirs).reset_index(names="row")
    by_place, by_name = _pairs_by_place(ours, theirs), _pairs_by_name(ours, theirs)
    rows = np.union1d(by_place.row, by_name.row).astype(int)
    measured = measure(rows).set_axis(rows).rename(columns={"frequency": "frequency_2"})
    by_place, by_name = (pairs.join(measured, on="row") for pairs in (by_place, by_name))

    pairs, distrusted = _trusted_pairs(by_place, by_name)
    absent = np.full(len(ours), NOT_GENOTYPED, object)
    absent[distrusted] = UNLIKE_NAMES
    absent[pairs.k[pairs.is_at_place].to_numpy(int)] = OTHER_ALLELES
    found = pd.DataFrame({"row": -1, "swapped": False, "is_far_off": False, "problem": absent})
    best = _best_pairs(orient(pairs[pairs.fit < Fit.NONE])).set_index("k")[found.columns]
    found = pd.concat([best, found.drop(best.index)]).astype(found.dtypes).sort_index()
    return found.assign(has_moved=found.index.isin(pairs.k[pairs.has_moved.astype(bool)]))


def warn_of_another_build(path: str, moved: int) -> None:
    log.warning(
        f"{path} seems to be on another genome build: {moved:,} SNPs of the same name lie "
        "elsewhere. So SNPs were matched by name and alleles. Lift it over to the build of "
        "`genotypes` to match them by place."
    )


def _sites(variants: pd.DataFrame) -> pd.DataFrame:
    """Adds the `first_site` and `last_site` where the alleles may begin to differ.

    Variants with the same alleles have the same number in `pair`. One without a chromosome has
    position 0.
    """
    written = variants[["effect_allele", "other_allele"]].astype(object)
    pair, firsts = _distinct(written)
    alleles = spelt_alike(list(written.iloc[firsts].itertuples(index=False)), np.bincount(pair))
    kinds = pd.DataFrame(
        [(*own, is_indel(own), *site_offsets(own)) for own in alleles], columns=list(_KIND)
    )
    sites = kinds.astype(_KIND).take(pair).reset_index(drop=True)
    contig = variants.contig.to_numpy(object)
    position = np.where(contig == "", 0, variants.position).astype(np.int64)
    return sites.assign(
        snp=variants.snp.to_numpy(object),
        contig=contig,
        position=position,
        pair=pair,
        first_site=position + sites.first_site,
        last_site=position + sites.last_site,
    )


def _distinct(table: pd.DataFrame) -> tuple[Array, Array]:
    """A number for each row, which equal rows share; and the first row with each number."""
    numbers = table.groupby(list(table), sort=False, dropna=False).ngroup().to_numpy(int)
    return numbers, np.unique(numbers, return_index=True)[1]


def _pairs_by_place(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    def places(sites: pd.DataFrame, number: str) -> pd.DataFrame:
        placed = sites[sites.position > 0]
        shifted = placed[placed.last_site > placed.position]
        shifted = shifted.loc[shifted.index.repeat(shifted.last_site - shifted.first_site + 1)]
        shifted = shifted.assign(position=shifted.first_site + shifted.groupby(number).cumcount())
        return pd.concat([part[[number, "contig", "position"]] for part in (placed, shifted)])

    numbers = places(ours, "k").merge(places(theirs, "row"))[["k", "row"]].drop_duplicates()
    pairs = numbers.merge(ours, on="k").merge(theirs, on="row", suffixes=("", "_2"))
    shifts = pairs.position_2 - pairs.position
    return _with_fits(pairs.assign(is_at_place=shifts == 0), shifts)


def _pairs_by_name(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    pairs = ours.merge(theirs.assign(snp_2=theirs.snp), on="snp", suffixes=("", "_2"))
    return _with_fits(pairs.assign(is_at_place=True), None)


def _with_fits(pairs: pd.DataFrame, shifts: pd.Series | None) -> pd.DataFrame:
    keys = pairs[["pair", "pair_2"]].assign(shift=0 if shifts is None else shifts)
    numbers, firsts = _distinct(keys)
    cells = pairs.iloc[firsts][_ALLELES + _THEIR_ALLELES].itertuples(index=False)
    fits = [
        compare(Alleles(*both[:3]), Alleles(*both[3:]), None if shifts is None else shift)
        for both, shift in zip(cells, keys["shift"].iloc[firsts], strict=True)
    ]
    fit, swapped = np.array(fits, int).reshape(-1, 2)[numbers].T
    return pairs.assign(fit=fit, swapped=swapped.astype(bool), has_moved=False)


def _trusted_pairs(by_place: pd.DataFrame, by_name: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The pairs that may be one variant; and our variants that have only a name, and a bad one.

    Namesakes that lie elsewhere mean another genome build, or else names that each file numbers
    for itself. In that case their alleles often differ, and our places are found all the same.
    """
    is_placed = (by_name.position > 0) & (by_name.position_2 > 0)
    on_one_chromosome = by_name.contig == by_name.contig_2
    is_near = on_one_chromosome & ((by_name.position - by_name.position_2).abs() <= NEAR_BASES)
    has_moved = is_placed & ~(on_one_chromosome & (by_name.position == by_name.position_2))
    has_moved = has_moved.groupby(by_name.k).transform("all").astype(bool)
    moved, placed = by_name.k[has_moved].nunique(), by_name.k[is_placed].nunique()
    fitting = (by_name.fit < Fit.NONE).groupby(by_name.k).any()
    names_fit = len(fitting) < _MIN_NAMESAKES or fitting.mean() >= _MIN_FITTING_NAMESAKES

    if names_fit and placed >= _MIN_NAMESAKES and 2 * moved > placed:
        at_places = _agreement(by_place[by_place.k.isin(by_name.k[has_moved])])
        are_few = at_places.sum() < _MOST_BY_CHANCE * moved
        if are_few or at_places.mean() < _agreement(by_name[has_moved]).mean() - _MOST_BY_CHANCE:
            return by_name.assign(has_moved=has_moved)[on_one_chromosome | ~is_placed], np.zeros(
                0, int
            )
    if not names_fit or moved > max(_MOST_BY_CHANCE * placed, _MIN_NAMESAKES):
        return by_place, by_name.k[~is_placed].to_numpy(int)
    # An indel in a repeat can be written at several places.
    by_name = by_name[~is_placed | (is_near & by_name.is_indel & has_moved)]
    return pd.concat([by_place, by_name], ignore_index=True), np.zeros(0, int)


def _agreement(pairs: pd.DataFrame) -> pd.Series:
    """For each of our variants in these pairs, whether one has its alleles and its frequency."""
    gaps = ((pairs.frequency - 0.5).abs() - (pairs.frequency_2 - 0.5).abs()).abs()
    return ((pairs.fit < Fit.NONE) & ~(gaps > _LIKE_FREQUENCY)).groupby(pairs.k).any()


def _best_pairs(pairs: pd.DataFrame) -> pd.DataFrame:
    """For each of our variants, the pair that is fittest for use."""
    pairs = pairs.assign(problem=pairs.problem.mask(pairs.fit == Fit.ONE_ALLELE, TOO_RARE))
    # An insertion and a deletion at one place may have the same two alleles.
    is_possible = pairs.is_indel & ~pairs.is_far_off
    rivals = pairs[is_possible & (pairs.problem == "")].groupby("k")
    spread = rivals.oriented_frequency.max() - rivals.oriented_frequency.min()
    are_several = (spread > _SAME_INDEL_FREQUENCY) | (spread.isna() & (rivals.row.nunique() > 1))
    doubts = {
        "an indel of quite another frequency": pairs.is_indel & pairs.is_far_off,
        "several indels there have its alleles": pairs.k.isin(are_several.index[are_several]),
    }
    doubt = first_reason(doubts, pairs.doubt)
    pairs = pairs.assign(problem=np.where(pairs.problem != "", pairs.problem, doubt))
    ranked = pairs.assign(
        is_unusable=pairs.problem != "",
        is_another=pairs.is_indel & pairs.is_far_off,
        worse=-pairs.quality,
        is_renamed=pairs.snp != pairs.snp_2,
    )
    order = ["is_another", "is_unusable", "is_far_off", "worse", "fit", "is_renamed", "row"]
    has_rival = ranked.k.duplicated(keep=False)
    return pd.concat(
        [ranked[~has_rival], ranked[has_rival].sort_values(order).drop_duplicates("k")]
    )
