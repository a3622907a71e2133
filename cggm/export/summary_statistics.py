"""Writing the test of every cis pair, in a Parquet file for each chromosome."""

from itertools import chain, islice
from pathlib import Path
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as pq

from cggm._util.files import atomic_write
from cggm._util.progress import reach
from cggm.findings.cis_pairs import CisPairs
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import thread_pool
from cggm.study.prepared_study import Study
from cggm.summary import StatisticsSummary

_FILE = "summary_statistics/cggm.cis_qtl_pairs.{}.parquet"  # as tensorQTL's, with the prefix cggm
_ALL_DIFFERENT = "start_distance", "pval_nominal", "slope", "slope_se"
_CHROMOSOMES_PER_THREAD = 4  # that are held at once


def write_summary_statistics(
    study: Study, window: int, outdir: Path, threads: int
) -> StatisticsSummary:
    data, chromosomes, pairs = UnitVectors.of(study), study.placed_variants(), dict[str, int]()

    def write(variants: pa.Table) -> dict[str, int]:
        tested = CisPairs(study, data, variants, window)
        if tested.genes.empty:
            return {}
        name = _FILE.format(quote(variants["chrom"][0].as_py(), safe=""))
        return {name: _write_tables(tested, outdir / name)}

    with thread_pool(threads) as pool:
        while some := list(islice(chromosomes, _CHROMOSOMES_PER_THREAD * threads)):
            for written in pool.map(write, some):
                pairs |= written
            reach(some[-1]["i"][-1].as_py() / study.info.snps)
    return StatisticsSummary(pairs=sum(pairs.values()), files=list(pairs))


def _write_tables(tested: CisPairs, path: Path) -> int:
    """Returns the number of rows."""
    tables, rows = tested.tables(), 0
    first = next(tables)
    repetitive = [name for name in first.column_names if name not in _ALL_DIFFERENT]
    # Without Arrow's schema, readers get plain text and not categories.
    options = {"use_dictionary": repetitive, "store_schema": False, "compression": "zstd"}
    with (
        atomic_write(path) as temporary,
        temporary.open("wb") as file,
        pq.ParquetWriter(
            file, first.schema, write_statistics=["phenotype_id"], **options
        ) as writer,
    ):
        for table in chain([first], tables):
            writer.write_table(table)
            rows += len(table)
    return rows
