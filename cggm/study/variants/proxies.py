"""The file of proxies: the variants that were merged into an identical SNP, in genome order."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cggm._util.arrays import Array
from cggm._util.arrow import as_arrow, batches, load_batches, open_for_arrow, take, write_parquet

_FROM_VARIANTS = {
    "chrom": pa.string(),
    "key": pa.string(),
    "contig": pa.int32(),
    "position": pa.int64(),
    "effect_allele": pa.string(),
    "other_allele": pa.string(),
}
_GIVEN = {
    "row": pa.int64(),  # of the SNP that stands for the proxy, in the stored genotypes
    "frequency": pa.float64(),
    # The proxy's copies for each of that SNP's: −1 if it counts the other allele.
    "per_copy": pa.float32(),
}
PROXY_SCHEMA = pa.schema({"snp": pa.string()} | _FROM_VARIANTS | _GIVEN)


def save_proxies(variants: pd.DataFrame, proxies: Array, given: pd.DataFrame, path: Path) -> None:
    """Write the `variants` at the indices in `proxies`, each with its row of `_GIVEN` columns."""
    names = as_arrow(variants.snp)

    def tables() -> Iterator[pa.Table]:
        for span in batches(len(proxies)):
            at = proxies[span]
            columns = [
                take(names, at),
                *(variants[name].iloc[at].to_numpy(object) for name in _FROM_VARIANTS),
                *(given[name].to_numpy()[span] for name in _GIVEN),
            ]
            yield pa.table(columns, PROXY_SCHEMA.names).cast(PROXY_SCHEMA)

    write_parquet(tables(), PROXY_SCHEMA, path)


def load_proxies(path: Path, rows: Array) -> pd.DataFrame:
    """Read the proxies of the SNPs in these rows of the stored genotypes."""
    chosen = [batch.filter(np.isin(batch["row"].to_numpy(), rows)) for batch in load_batches(path)]
    return pa.Table.from_batches(chosen, PROXY_SCHEMA).to_pandas()


def load_proxy_places(path: Path, rows: Array) -> pd.DataFrame:
    """Read where the proxies lie, if anywhere. `i` is the place in `rows` of each one's SNP."""
    with open_for_arrow(path) as file:
        columns = ["row", "key", "contig", "position"]
        table = pq.ParquetFile(file, read_dictionary=["key"]).read(columns, use_threads=False)
    places = table.to_pandas(use_threads=False)
    places["i"] = pd.Index(rows).get_indexer(places.pop("row"))
    is_placed = (places.i >= 0) & (places.position > 0) & (places.key != "")
    return places[is_placed].assign(unplaced=False)
