"""All that the small views may show: the loci, their genes and modules, and the traits.

Everything here is credible, but for the candidate mediators. A GWAS counts as a trait.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cggm._util.frames import listed_by
from cggm._util.text import counted, place_name, shorten
from cggm.export.cytoscape.elements import SNP_COLUMNS, Edge, Nodes, edges_of
from cggm.export.labels import labelled_modules
from cggm.export.layers import Layers
from cggm.export.loci import Loci, gather_loci
from cggm.tables.traits import TraitFindings
from cggm.thresholds import COLOCALISED, CREDIBLE, SIGNIFICANT

_SNP_LETTERS = 20  # in the label of a locus without a position


class Story:
    """`genes`, `loci` and `modules` have the IDs of those nodes, by index or by number."""

    def __init__(self, layers: Layers) -> None:
        self.findings, loci = layers.genes, gather_loci(layers)
        self.nodes = Nodes()
        self.genes = self.nodes.add_genes(self.findings.genes)
        self.loci = self._add_loci(loci)
        self.modules = self.nodes.add_modules(labelled_modules(self.findings))
        self._edges: dict[str, list[Edge]] = defaultdict(list)
        self._at: dict[tuple[str, str], list[Edge]] = defaultdict(list)
        self._of_locus: dict[tuple[int | None, str], list[Edge]] = defaultdict(list)
        self._add_effects(loci)
        self._add_mediators(loci)
        if self.loci.empty:
            self._add_snp_edges()
        if layers.gwas:
            self._add_colocalisations(layers.gwas.colocalisation, loci)
        if layers.traits:
            self._add_traits(layers.traits)

    def edges(self, interaction: str) -> list[Edge]:
        """Surest first."""
        return self._edges[interaction]

    def edges_at(self, nodes: Iterable[str], *interactions: str) -> list[Edge]:
        """Those that start or end at each of these nodes in turn, surest first."""
        keys = ((node, interaction) for node in nodes for interaction in interactions)
        return [edge for key in keys for edge in self._at.get(key, ())]

    def of_locus(self, locus: str, interaction: str) -> list[Edge]:
        """The edges that hold for this locus, though they do not start at it."""
        return self._of_locus[self.nodes[locus]["locus"], interaction]

    def _add(self, rows: pd.DataFrame, kind: str, starts: Iterable, ends: Iterable) -> None:
        for edge in edges_of(rows, kind, starts, ends, self.nodes):
            self._edges[kind].append(edge)
            self._at[edge.source, kind].append(edge)
            self._at[edge.target, kind].append(edge)
            self._of_locus[edge.data.get("locus"), kind].append(edge)

    def _add_loci(self, loci: Loci) -> pd.Series:
        numbers, distant = loci.table.index.to_series(), loci.signals[loci.signals.kind != "cis"]
        table = loci.table.assign(
            locus=numbers,
            gwas=listed_by(numbers, loci.of_hit.values(), [name for name, _ in loci.of_hit]),
            targets=distant.groupby("locus").j.nunique().reindex(numbers, fill_value=0),
        )
        places = [
            place_name(chrom, position) if position > 0 else shorten(snp, _SNP_LETTERS)
            for snp, chrom, position in zip(table.snp, table.chrom, table.position, strict=True)
        ]
        return self.nodes.add(
            table,
            "snp",
            table.snp,
            f"{SNP_COLUMNS} locus hotspot gwas targets",
            label=[f"Locus {k}: {place}" for k, place in zip(numbers, places, strict=True)],
            evidence="credible",
            tooltip=[counted(count, "target") for count in table.targets],
        )

    def _add_effects(self, loci: Loci) -> None:
        signals, moved = loci.signals, loci.modules
        self._add(signals, "signal", self.loci.loc[signals.locus], self.genes.loc[signals.j])
        self._add(moved, "snp-module", self.loci.loc[moved.locus], self.modules.loc[moved.module])

    def _add_snp_edges(self) -> None:
        """A few of the model's edges may be credible, though the study has no signal."""
        edges, snps = self.findings.snp_edges, self.findings.snps
        edges = edges[edges.q_value <= CREDIBLE]
        snp_id = self.nodes.add_snps(snps[snps.i.isin(edges.i)])
        self._add(edges, "snp-gene", snp_id.loc[edges.i], self.genes.loc[edges.j])

    def _add_mediators(self, loci: Loci) -> None:
        """An edge from each candidate to what it may carry, and one to it from its locus."""
        genes, signals = self.findings.genes, loci.signals
        mediated = signals[signals.m >= 0]
        moved = loci.modules.explode("mediators").dropna(subset="mediators")
        index_of_gene = pd.Index(genes.gene).get_indexer
        steps = pd.DataFrame(
            {
                "locus": np.r_[moved.locus, mediated.locus].astype(int),
                "j": np.r_[index_of_gene(moved.mediators), mediated.m].astype(int),
                "signal": pd.array([None] * len(moved) + list(mediated.signal), "Int64"),
                "slope": np.r_[moved.slope.where(moved.test == "score"), mediated.joint_slope],
                "q_value": np.nan,
            }
        )
        surest = signals.drop_duplicates(["locus", "j"])
        on_mediator = steps[["locus", "j"]].merge(surest, how="left").joint_slope
        steps["direction"] = np.sign(steps.slope * on_mediator)
        ends = [*self.modules.loc[moved.module], *self.genes.loc[mediated.j]]
        self._add(steps, "mediation", self.genes.loc[steps.j], ends)

        named = self.findings.mediators[self.findings.mediators.p_value <= SIGNIFICANT]
        locus_of_hotspot = dict(zip(loci.table.hotspot.fillna(0), loci.table.index, strict=True))
        named = named[named.hotspot.isin(locus_of_hotspot)]
        pairs = zip(named.hotspot.map(locus_of_hotspot), named.j, strict=True)
        distinct = list(dict.fromkeys([*pairs, *zip(steps.locus, steps.j, strict=True)]))
        first = pd.DataFrame(distinct, columns=["locus", "j"], dtype=int)
        first = first.assign(direction=np.nan, q_value=np.nan)
        self._add(first, "snp-mediator", self.loci.loc[first.locus], self.genes.loc[first.j])

    def _add_colocalisations(self, table: pd.DataFrame, loci: Loci) -> None:
        shared = table[table.pp_shared >= COLOCALISED].astype({"direction": float})
        locus_of_signal = loci.locus_of_signal.reindex(shared.signal.fillna(0)).to_numpy()
        shared["locus"] = shared.locus.astype(float).mask(shared.kind != "module", locus_of_signal)
        shared = shared.astype({"locus": int}).drop_duplicates(["gwas", "locus", "target"])
        starts = [
            self.modules[row.module] if row.kind == "module" else self.genes[row.j]
            for row in shared.itertuples()
        ]
        names = [f"{name} (GWAS)" for name in shared.gwas]
        self._add(shared, "colocalisation", starts, self._add_trait_nodes(names).loc[names])

    def _add_traits(self, traits: TraitFindings) -> None:
        of_genes, of_modules = (
            table[table.q_value <= CREDIBLE].sort_values("q_value", kind="stable")
            for table in (traits.trait_edges, traits.module_traits)
        )
        trait_id = self._add_trait_nodes([*of_modules.trait, *of_genes.trait])
        self._add(of_genes, "gene-trait", self.genes.loc[of_genes.j], trait_id.loc[of_genes.trait])
        starts = self.modules.loc[of_modules.module]
        self._add(of_modules, "module-trait", starts, trait_id.loc[of_modules.trait])

    def _add_trait_nodes(self, names: list[str]) -> pd.Series:
        """Returns their IDs, by name."""
        distinct = pd.Index(names, dtype=object).unique().to_series()
        return self.nodes.add(pd.DataFrame(index=distinct.index), "trait", distinct)
