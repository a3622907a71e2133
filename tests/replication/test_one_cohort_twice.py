"""One cohort, written twice: each variant is found with its sign, or is untested for a reason."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from cggm.readers.genotypes.reader import Genotypes
from cggm.replication.variants import TOO_MANY_MISSING, SecondGenotypes
from cggm.settings.filesets import find_filesets
from cggm.study.variants.matching import NOT_GENOTYPED, OTHER_ALLELES
from cggm.study.variants.orientation import UNSETTLED_CODES, UNSETTLED_STRAND
from tests.support.cohorts import allele_numbers, write_pgen

PEOPLE, VARIANTS = 80, 150
OTHER_STRAND, DIGITS = str.maketrans("ACGT", "TGCA"), str.maketrans("ACGT", "1234")
FATES = {"kept": "", "absent": NOT_GENOTYPED, "gappy": TOO_MANY_MISSING, "another": OTHER_ALLELES}


def first_file(random, with_indels):
    copies = random.binomial(2, random.uniform(0.15, 0.85, (VARIANTS, 1)), (VARIANTS, PEOPLE))
    alleles = [list(random.permutation(list("ACGT"))[:2]) for _ in copies]
    for pair in alleles[:: 5 if with_indels else VARIANTS][1:]:
        pair[:] = random.permutation([pair[0], pair[0] + pair[1] + "C"])
    variants = pd.DataFrame(alleles, columns=["effect_allele", "other_allele"], dtype=object)
    return copies.astype(float), variants.assign(
        snp=[f"SNP{k}" for k in variants.index],
        contig=(1 + variants.index % 3).astype(str),
        position=1000 * (1 + variants.index),
        frequency=copies.mean(1) / 2,
    )


def rewritten(variant, copies, fate, how, random):
    """The variant's records in the second file, as `write_pgen` takes them."""
    alleles, position = [variant.other_allele, variant.effect_allele], variant.position
    is_indel, has_bases = len("".join(alleles)) > 2, how["codes"] != "minor and major"
    if copies.mean() > 1 if not has_bases else random.random() < 0.5:
        alleles, copies = alleles[::-1], 2 - copies
    third = next(base for base in "ACGT" if base not in alleles)
    if fate == "another":
        alleles = [alleles[0], alleles[0] + "TTTTT"]
    elif is_indel and how["indels"] == "padded":
        alleles, position = [f"G{allele}CA" for allele in alleles], position - 1
    elif is_indel and how["indels"] == "coded":
        alleles = ["I" if len(allele) > 1 else "D" for allele in alleles]
    elif not is_indel and random.random() < how["turned"]:
        alleles, third = [a.translate(OTHER_STRAND) for a in alleles], third.translate(OTHER_STRAND)

    gappy = np.where(np.arange(PEOPLE) % 3, copies, np.nan)
    records = [(alleles, allele_numbers(gappy if fate == "gappy" else copies))]
    chance = random.random()
    if chance < 0.2:
        records.append((alleles, allele_numbers(gappy)))
    elif chance < 0.5 and fate == "kept" and has_bases and not is_indel:
        if how["sites"] == "split":
            records.append(([alleles[0], third], allele_numbers(1.0 * (np.arange(PEOPLE) < 1))))
        elif how["sites"] == "joined":
            records = [([alleles[0], third, alleles[1]], 2 * records[0][1])]
    if how["codes"] == "digits":
        records = [([a.translate(DIGITS) for a in names], numbers) for names, numbers in records]
    elif not has_bases:
        records = [(["2", "1"], numbers) for _, numbers in records]
    name = {"same": variant.snp, "none": "."}.get(how["names"])
    return [("chr" + variant.contig, position, name, *record) for record in records]


@settings(max_examples=2 * settings().max_examples)
@given(
    seed=st.integers(0, 1000),
    names=st.sampled_from(["same", "none", "numbered"]),
    turned=st.sampled_from([0, 0.5, 1]),
    codes=st.sampled_from(["bases", "bases", "digits", "minor and major"]),
    sites=st.sampled_from(["plain", "split", "joined"]),
    indels=st.sampled_from(["plain", "padded", "coded"]),
)
def test_no_variant_is_reversed_or_lost_without_its_reason(tmp_path_factory, seed, **how):
    random, has_bases = np.random.default_rng(seed), how["codes"] == "bases"
    copies, ours = first_file(random, with_indels=has_bases)
    fates = random.choice(list(FATES), VARIANTS, p=[0.85, 0.05, 0.05, 0.05])
    fates[(fates == "another") & (not has_bases)] = "kept"
    sites = [
        site
        for variant, row, fate in zip(ours.itertuples(), copies, fates, strict=True)
        if fate != "absent"
        for site in rewritten(variant, row, fate, how, random)
    ]
    sites = [sites[k] for k in random.permutation(len(sites))]
    sites = [(*site[:2], site[2] or f"SNP{k}", *site[3:]) for k, site in enumerate(sites)]
    prefix = tmp_path_factory.getbasetemp() / "twice"
    write_pgen(prefix, range(PEOPLE), sites)

    files = Genotypes(find_filesets(str(prefix)))
    found = SecondGenotypes(files, files.variants(), np.arange(PEOPLE), 0.1).read_matching(ours)
    is_tested = found.problems == ""
    np.testing.assert_allclose(found.copies[is_tested], copies[is_tested], atol=1e-6)

    expected = np.array([FATES[fate] for fate in fates], object)
    is_near_half = (ours.frequency - 0.5).abs().to_numpy() < 0.11
    is_palindrome = (ours.effect_allele.str.translate(OTHER_STRAND) == ours.other_allele).to_numpy()
    doubt = np.select(
        [is_near_half & (how["codes"] == "minor and major"), is_near_half & is_palindrome],
        [UNSETTLED_CODES, UNSETTLED_STRAND if how["turned"] == 0.5 else ""],
        "",
    )
    is_right = (found.problems == expected) | ((expected == "") & (found.problems == doubt))
    assert is_right.all(), ours.assign(fate=fates, problem=found.problems)[~is_right]
