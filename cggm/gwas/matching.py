"""A GWAS's z-scores at the study's variants, for the alleles that the study counts."""

import logging
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from cggm._util.account import understood
from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.gwas.sieve import Sieve
from cggm.readers.chromosomes import infer_genome
from cggm.study.variants.matching import NOT_GENOTYPED, match_variants, warn_of_another_build
from cggm.study.variants.orientation import UNSETTLED_CODES

log = logging.getLogger(__name__)

# `z` is for the effect allele of the SNP `i`, which stands for the variant.
MATCHED_SCHEMA = pa.schema(
    {
        "snp": pa.string(),
        "contig": pa.int32(),
        "position": pa.int64(),
        "i": pa.int64(),
        "z": pa.float32(),
    }
)
_PART_VARIANTS = 100_000  # that are matched together: enough to show the file's habits
_LEAST_MATCHED_SHARE = 0.05  # of what the sparser of the two files would allow
_MOST_FAR_OFF_SHARE = 0.2
_MOST_REPEATED_SHARE = 0.3


def match_gwas(path: str, ours: pa.Table, variants: int) -> Iterator[pa.Table]:
    """Yield the matched variants in genome order, and then say how many they were.

    `ours` is as `placed_variants` gives it, and may be a sample of the study's `variants`.
    """
    chromosomes = ours["chrom"].value_counts().to_pylist()
    sieve = Sieve(ours, infer_genome({c["values"]: c["counts"] for c in chromosomes}, {}))
    # No part ends between two variants at one place.
    starts = np.unique(np.searchsorted(sieve.places, sieve.places[::_PART_VARIANTS]))
    counts, problems = Counter[str](), Counter[str]()
    for part, theirs in _in_parts(sieve.rows_of(path), starts):
        own = ours[starts[part] : np.r_[starts, len(ours)][part + 1]]
        described = own.drop_columns(["key", "i"]).to_pandas(categories=["chrom"])
        described["contig"] = described.chrom.map(sieve.genome.whole)
        found = _match(described, theirs, path)
        problems.update(found.problem.value_counts().to_dict())
        usable = found[found.problem == ""]
        counts.update(matched=len(usable), moved=found.has_moved.sum(), far=usable.is_far_off.sum())

        sign = np.where(usable.swapped, -1, 1) * np.sign(described.per_copy[usable.index])
        z = pa.array(theirs.z.to_numpy()[usable.row] * sign.to_numpy(), pa.float32())
        matched = own.take(usable.index.to_numpy()).append_column("z", z)
        yield matched.select(MATCHED_SCHEMA.names).cast(MATCHED_SCHEMA)
    _report(path, counts + sieve.counts, problems, len(ours), variants)


def _in_parts(tables: Iterator[pa.Table], starts: Array) -> Iterator[tuple[int, pd.DataFrame]]:
    """Sort the rows by their part of our variants, on disk, since they may be many millions."""
    pieces = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, Path(folder, "rows").open("w+b") as file:
        for table in tables:
            parts = np.searchsorted(starts, table["k"].to_numpy(), "right") - 1
            for part, rows in pd.Series(parts).groupby(parts).indices.items():
                for batch in table.take(rows).to_batches():
                    pieces[part].append((file.tell(), file.write(batch.serialize())))
        for part in sorted(pieces):
            batches = []
            for offset, size in pieces[part]:
                file.seek(offset)
                batches.append(
                    pa.ipc.read_record_batch(pa.py_buffer(file.read(size)), table.schema)
                )
            rows = pa.Table.from_batches(batches).to_pandas(use_threads=False)
            yield part, rows.drop_duplicates("line", ignore_index=True)


def _match(ours: pd.DataFrame, theirs: pd.DataFrame, path: str) -> pd.DataFrame:
    rivals = theirs[theirs.k.duplicated(keep=False)]
    is_repeat = rivals.duplicated(["snp", "contig", "position", "effect_allele", "other_allele"])
    if is_repeat.sum() > _MOST_REPEATED_SHARE * len(theirs):
        raise InputError(
            f"{path}, line {rivals.line[is_repeat].min()}: a variant is repeated, as most are. "
            "Give each trait or test a file of its own."
        )
    measured = theirs[["frequency"]].assign(problem="", quality=0)
    return match_variants(ours, theirs, measured.take)


def _report(
    path: str, counts: Counter[str], problems: Counter[str], tried: int, variants: int
) -> None:
    matched, others = counts["matched"], set(problems) - {"", NOT_GENOTYPED}
    lost = "".join(f"; {problems[reason]:,} left out: {reason}" for reason in sorted(others))
    whose = "variants of the study" if tried == variants else "variants in a sample of the study's"
    understood(
        "Matched", f"its {counts['rows']:,} rows have {matched:,} of the {tried:,} {whose}{lost}"
    )
    possible = tried * min(counts["on our chromosomes"] / variants, 1)
    if 2 * counts["moved"] > matched:
        warn_of_another_build(path, counts["moved"])
    elif not counts["on our chromosomes"]:
        log.warning(f"{path} has none of the study's chromosomes. Check that it is the right file.")
    elif problems[UNSETTLED_CODES] > matched:
        log.warning(
            f"{path}: most of the study's variants have {UNSETTLED_CODES}. Write the alleles as "
            "bases in both files."
        )
    elif matched <= _LEAST_MATCHED_SHARE * possible:
        remedy = (
            "If it is on another genome build, lift it over to that of `genotypes`."
            if counts["placed"]
            else "Give it positions, or the names that `genotypes` has."
        )
        log.warning(f"{path} has hardly any of the study's variants. {remedy}")
    if counts["far"] > _MOST_FAR_OFF_SHARE * matched:
        log.warning(
            f"{path}: for {counts['far'] / matched:.0%} of the shared variants, the effect "
            "allele's frequency is far from the study's. If its two alleles are swapped, every "
            "direction is wrong. If it is of another ancestry, no colocalisation holds."
        )
