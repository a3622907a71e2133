"""Chains: a hit of a GWAS, the cis genes that share its cause, and what else that cause moves."""

from typing import Any, NamedTuple

import pandas as pd

from cggm.tables.gwas import GwasFindings
from cggm.thresholds import COLOCALISED


class Chain(NamedTuple):
    """The lists have rows of the table of colocalisation, likeliest first."""

    gwas: str
    snp: str
    chrom: str
    position: int
    p_value: float
    cis: list[Any]
    modules: list[Any]
    distant: list[Any]


def chains(found: GwasFindings) -> list[Chain]:
    """Those that reach beyond their cis genes come first, and then the strongest hits."""
    shared = found.colocalisation[found.colocalisation.pp_shared >= COLOCALISED]
    shared = shared.assign(direction=shared.direction.astype(float))

    def listed(rows: pd.DataFrame, *kinds: str) -> list[Any]:
        return list(rows[rows.kind.isin(kinds)].drop_duplicates("target").itertuples())

    every = [
        Chain(
            gwas=gwas,
            snp=snp,
            chrom=rows.chrom.iloc[0],
            position=rows.gwas_position.iloc[0],
            p_value=rows.gwas_p_value.iloc[0],
            cis=listed(rows, "cis"),
            modules=listed(rows, "module"),
            distant=listed(rows, "trans", "unknown"),
        )
        for (gwas, snp), rows in shared.groupby(["gwas", "gwas_snp"], sort=False)
    ]
    return sorted(every, key=lambda chain: (not chain.modules, not chain.distant, chain.p_value))
