"""The loci that get a view of their own, and the signals that belong to each.

The credible hotspots and the module loci come first, with the numbers that the tables give them.
The hits of a GWAS follow. A study with none of these has the loci of its surest signals.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.export.chains import Chain, chains
from cggm.export.layers import Layers
from cggm.findings.loci.clumping import CLUMP_R2, least_r2
from cggm.study.places import UNPLACED
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE

_SIGNAL_LOCI = 20
_SNP_COLUMNS = ["i", "snp", "chrom", "position", "effect_allele", "other_allele"]


class Loci(NamedTuple):
    """One SNP stands for each locus.

    A signal or a module locus keeps the figures of its own SNP, but with the sign that they have
    for the effect allele of the locus's.
    """

    table: pd.DataFrame  # by `locus`: `_SNP_COLUMNS`, and the `hotspot`
    signals: pd.DataFrame  # the surest signal of each `locus`, gene and kind, surest first
    modules: pd.DataFrame  # likewise for the credible module loci
    locus_of_signal: pd.Series  # by its number; 0 if it has none
    of_hit: dict[tuple[str, str], int]  # the locus, by the name of the GWAS and of its SNP


def gather_loci(layers: Layers) -> Loci:
    findings = layers.genes
    moved = findings.credible_module_loci.astype({"locus": int})
    moved = moved.drop_duplicates(["locus", "module"])
    hotspots = findings.hotspots[findings.hotspots.credible].astype({"locus": int})
    snps = findings.named_snps
    hotspot_leads = (
        snps.set_index("snp", drop=False).loc[hotspots.lead_snp].set_axis(hotspots.locus)
    )
    leads = moved.drop_duplicates("locus").set_index("locus")[_SNP_COLUMNS].to_dict("index")
    leads |= hotspot_leads[_SNP_COLUMNS].to_dict("index")

    signals = findings.signals.sort_values(["q_value", "joint_p_value"], kind="stable")
    locus_of_hotspot = dict(zip(hotspots.hotspot, hotspots.locus, strict=True))
    of_signal = signals.i.map(snps.set_index("i").hotspot).map(locus_of_hotspot)
    claims = _Claims(layers.study, signals, of_signal.mask(signals.kind == "cis").fillna(0))
    for number in sorted(leads):
        claims.add_locus(leads[number], is_hotspot=number in hotspot_leads.index)
    of_hit = {
        (chain.gwas, chain.snp): claims.add_hit(chain)
        for chain in (chains(layers.gwas) if layers.gwas else ())
    }
    if not claims.leads:
        claims.add_signals(_genes_that_lead_on(layers))

    table = pd.DataFrame(claims.leads, range(1, len(claims.leads) + 1), _SNP_COLUMNS)
    table["hotspot"] = hotspots.set_index("locus").hotspot.astype("Int64")
    claimed = signals.assign(locus=claims.locus)[claims.locus > 0]
    claimed = claimed.drop_duplicates(["locus", "j", "kind"])
    return Loci(
        table=table.astype({"i": int, "position": int}),
        signals=_aligned(layers.study, claimed, table),
        modules=_aligned(layers.study, moved, table),
        locus_of_signal=pd.Series(claims.locus, signals.signal),
        of_hit=of_hit,
    )


class _Claims:
    """Each signal's `locus`, or 0 while no locus has claimed it."""

    def __init__(self, study: Study, signals: pd.DataFrame, locus: pd.Series) -> None:
        self._study, self._signals = study, signals
        self._row = pd.Series(range(len(signals)), signals.signal)
        self.locus: Array = np.array(locus, int)
        self.leads: list[dict] = []

    def add_locus(self, lead: dict, is_hotspot: bool = False) -> int:
        """It claims the signals that are linked to its SNP. A hotspot has its targets already."""
        self.leads.append(lead)
        signals, store = self._signals, self._study.store
        is_open = (self.locus == 0) & (signals.chrom == lead["chrom"])
        rows = np.flatnonzero(is_open & (signals.kind == "cis") if is_hotspot else is_open)
        genotypes = store.unit_vectors(np.r_[lead["i"], signals.i.to_numpy()[rows]], np.float32)
        least = CLUMP_R2 if lead["position"] > 0 else least_r2(self._study, UNPLACED, CLUMP_R2)
        self.locus[rows[(genotypes[1:] @ genotypes[0]) ** 2 >= least]] = len(self.leads)
        return len(self.leads)

    def add_hit(self, chain: Chain) -> int:
        """It is the locus of something that it colocalises with, or else a new one."""
        rows = self._row[[row.signal for row in (*chain.cis, *chain.distant)]].to_numpy()
        known = [*(row.locus for row in chain.modules), *filter(None, self.locus[rows])]
        number = int(known[0]) if known else self._add_signal(rows[0])
        self.locus[rows[self.locus[rows] == 0]] = number
        return number

    def add_signals(self, preferred: set[int]) -> None:
        """Add the loci of the surest signals, first of those on the `preferred` genes."""
        for row in np.argsort(~self._signals.j.isin(preferred).to_numpy(), kind="stable"):
            if len(self.leads) < _SIGNAL_LOCI and not self.locus[row]:
                self._add_signal(row)

    def _add_signal(self, row: int) -> int:
        signal = self._signals.iloc[row].rename({"lead_snp": "snp"})
        self.locus[row] = number = self.add_locus(signal[_SNP_COLUMNS].to_dict())
        return number


def _genes_that_lead_on(layers: Layers) -> set[int]:
    """Those that are upstream of another gene, or have a credible edge to a trait."""
    genes = set(layers.genes.network_edges.s)
    if layers.traits:
        edges = layers.traits.trait_edges
        genes |= set(edges.j[edges.q_value <= CREDIBLE])
    return genes


def _aligned(study: Study, rows: pd.DataFrame, loci: pd.DataFrame) -> pd.DataFrame:
    """Linked SNPs may count opposite alleles, which would give one cause two signs."""
    turns = np.ones(len(rows))
    for number, own in rows.groupby("locus").indices.items():
        snps, repeats = np.unique(rows.i.to_numpy()[own], return_inverse=True)
        genotypes = study.store.centred(np.r_[loci.i[number], snps], dtype=np.float32)
        turns[own] = np.where(genotypes[1:] @ genotypes[0] < 0, -1, 1)[repeats]
    slopes = {name: rows[name] * turns for name in ("slope", "joint_slope") if name in rows}
    return rows.assign(effect_allele=rows.locus.map(loci.effect_allele), **slopes)
