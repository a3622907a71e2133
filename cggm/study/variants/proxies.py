"""The file of proxies: the variants that were merged into an identical SNP, with their places."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from cggm._util.arrays import Array
from cggm._util.arrow import as_arrow, batches, load_batches, take, write_parquet

# `row` is that of the SNP that stands for the proxy, in the stored genotypes.
_SCHEMA = pa.schema(
    {
        "row": pa.int64(),
        "snp": pa.string(),
        "chrom": pa.string(),
        "position": pa.int64(),
        "effect_allele": pa.string(),
        "other_allele": pa.string(),
    }
)


def save_proxies(variants: pd.DataFrame, proxies: Array, rows: Array, path: Path) -> None:
    """Write the `variants` at the indices in `proxies`, each with the row that stands for it."""
    names = as_arrow(variants.snp)

    def tables() -> Iterator[pa.Table]:
        for span in batches(len(proxies)):
            at = proxies[span]
            others = (variants[name].iloc[at].to_numpy(object) for name in _SCHEMA.names[2:])
            columns = [rows[span], take(names, at), *others]
            yield pa.table(columns, _SCHEMA.names).cast(_SCHEMA)

    write_parquet(tables(), _SCHEMA, path)


def load_proxies(path: Path, rows: Array) -> pd.DataFrame:
    """Read the proxies of the SNPs in these rows of the stored genotypes."""
    chosen = [batch.filter(np.isin(batch["row"].to_numpy(), rows)) for batch in load_batches(path)]
    return pa.Table.from_batches(chosen, _SCHEMA).to_pandas()
