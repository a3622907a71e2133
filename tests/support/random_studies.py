"""Small random studies with valid settings, and what must hold for a run on any of them."""

from collections import Counter

import numpy as np
import pandas as pd
from bed_reader import to_bed

import cggm
from cggm.export.gene_plots import plot_genes
from cggm.pipeline.check import check
from cggm.pipeline.plan import Plan
from cggm.pipeline.terminal.closing_message import closing_message
from cggm.settings.resolve import resolve
from cggm.tables import TABLES
from tests.support.cytoscape_rules import import_cx2, import_graphml, unreadable
from tests.support.stages import draw, run_jobs


class RandomStudy:
    """Writes its files to `folder`. `config` has the settings."""

    def __init__(self, seed, folder):
        self.random, self.folder = np.random.default_rng(seed), folder
        self.samples = self.pick(12, 12, 13, 16, 20, 21, 30, 45, 60, 90)
        self.snps = self._snp_table(self.pick(1, 3, 10, 40, 40, 100, 100, 250))
        separator = self.pick("_", "_", ";")
        count = self.pick(2, 2, 3, 5, 8, 15, 30, 30, 60)
        self.genes = pd.Index([f"g{j}{separator}x" for j in range(count)], name="gene")
        self.homes = self.random.integers(len(self.snps), size=count)
        self.effects = self._effects()
        self.config = {"seed": seed}
        held_out = self.pick(0, 0, 3, 15)
        calls, ids = self._write_genotypes("genotypes", self.samples + held_out)
        y = self._expression(calls)
        self.config["genotypes"] = str(folder / "genotypes")
        self.config["expression"] = self._write("expression", y[: self.samples], ids, self.genes)
        self._add_annotation_and_covariates(ids)
        if self.chance(0.4):
            self._add_traits(y, ids)
        if self.chance(0.4):
            self._add_second_study(calls, ids)
        self._add_settings()

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, probability):
        return self.random.random() < probability

    def _snp_table(self, count):
        chrom = np.sort(self.random.integers(1, 1 + self.pick(1, 2, 5), count)).astype(str)
        position = (1 + np.arange(count)) * self.pick(1000, 200_000, 3_000_000)
        unplaced = self.random.random(count) < self.pick(0, 0, 0, 0.1, 1)
        chrom[unplaced], position[unplaced] = "0", 0
        names = [f"rs{k}" for k in range(count)]
        return pd.DataFrame({"sid": names, "chromosome": chrom, "bp_position": position})

    def _effects(self):
        """SNPs × genes: cis effects, and perhaps a locus that moves the first half of the genes."""
        count = len(self.genes)
        effects = np.zeros((len(self.snps), count))
        effects[self.homes, np.arange(count)] = self.random.normal(0, self.pick(0, 1, 3), count)
        effects[self.homes[0], : count // 2] += self.pick(0, 0.7, 2)
        return effects

    def _write_genotypes(self, name, count):
        """Markov chains along the genome, so that some SNPs are linked and some identical."""
        fresh = self.random.random((2, count, len(self.snps))) < self.pick(0.03, 0.3, 1)
        draws = self.random.random(fresh.shape) < self.random.uniform(0.1, 0.6, len(self.snps))
        source = np.maximum.accumulate(fresh * np.arange(len(self.snps)), axis=2)
        alleles = np.take_along_axis(draws, source, axis=2)
        calls = 2.0 * alleles[0] if self.chance(0.2) else alleles.sum(0).astype(float)
        if self.chance(0.1):
            calls[1] = calls[0]
        gaps = self.random.random(calls.shape) < self.pick(0, 0, 0.03)
        ids = [f"S{k:03}" for k in range(count)]
        properties = self.snps.to_dict("list") | {"iid": ids}
        properties |= {"allele_1": ["A"] * len(self.snps), "allele_2": ["G"] * len(self.snps)}
        to_bed(self.folder / f"{name}.bed", np.where(gaps, np.nan, calls), properties)
        return calls, ids

    def _expression(self, calls):
        count = len(self.genes)
        modules = self.random.standard_normal((len(calls), 2))[:, 2 * np.arange(count) // count]
        noise = self.random.standard_t(self.pick(3, 100), (len(calls), count))
        y = calls @ self.effects + self.pick(0, 1, 3) * modules + noise
        if self.chance(0.05):
            y[:, 1] = y[:, 0]
        y[self.random.random(y.shape) < self.pick(0, 0, 0.02)] = np.nan
        return y

    def _write(self, name, values, ids, columns):
        table = pd.DataFrame(values, pd.Index(ids[: len(values)], name="sample"), columns)
        table.to_csv(self.folder / f"{name}.tsv", sep="\t", float_format="%.4f", na_rep="NA")
        return str(self.folder / f"{name}.tsv")

    def _add_annotation_and_covariates(self, ids):
        if self.chance(0.8):
            homes = self.snps.iloc[self.homes]
            columns = {"chrom": homes.chromosome.replace("0", "1"), "start": homes.bp_position + 1}
            genes = pd.DataFrame(columns).set_axis(self.genes).assign(symbol="s" + self.genes)
            kept = (self.random.random(len(genes)) < self.pick(1, 1, 0.6)) | (
                np.arange(len(genes)) < 1
            )
            genes[kept].to_csv(self.folder / "genes.tsv", sep="\t")
            self.config["annotation"] = str(self.folder / "genes.tsv")
        if self.chance(0.5):
            values = {"age": self.random.random(len(ids))}
            values["batch"] = self.random.choice(list("abc")[: self.pick(2, 3)], len(ids))
            self.config["covariates"] = self._write(
                "covariates", pd.DataFrame(values, ids), ids, None
            )
        if self.chance(0.3):
            halves = np.array_split(self.genes, 2)
            lines = ["\t".join([f"set{k}", "na", *genes]) for k, genes in enumerate(halves)]
            (self.folder / "sets.gmt").write_text("\n".join(lines) + "\n")
            self.config["gene_sets"] = str(self.folder / "sets.gmt")

    def _add_traits(self, y, ids):
        count = self.pick(1, 2, 4)
        causes = np.nan_to_num(y[:, self.random.integers(len(self.genes), size=count)])
        traits = self.pick(0, 2) * causes + self.random.standard_normal(causes.shape)
        if self.chance(0.3):
            traits[:, 0] = traits[:, 0] > np.median(traits[:, 0])
        traits[self.random.random(traits.shape) < self.pick(0, 0, 0.2)] = np.nan
        self.config["traits"] = self._write("traits", traits, ids, [f"t{k}" for k in range(count)])

    def _add_second_study(self, calls, ids):
        second = self.config["replication"] = {}
        if self.chance(0.5):
            calls, ids = self._write_genotypes("second", self.pick(12, 20, 50))
            second["genotypes"] = str(self.folder / "second")
        elif "covariates" in self.config and self.chance(0.5):
            second["covariates"] = self.config["covariates"]
        kept = slice(self.pick(0, 0, len(self.genes) // 2), None)
        y = self._expression(calls)[:, kept]
        second["expression"] = self._write("second", y, ids, self.genes[kept])

    def _rule(self, *kinds, per="edges_per_gene"):
        values = {
            per: (0, 1, 1, 3),
            "edges": (0, 1, 10),
            "lambda": (0.2, 0.5, 5),
            "fdr": (0.05, 0.1, 0.5),
            "bic": (0, 0.5),
        }
        by = self.pick(per, "edges", "lambda", *kinds)
        return {"by": by, "value": self.pick(*values[by])}

    def _add_settings(self):
        pick, config = self.pick, self.config
        rules = {
            "network": (0.6, self._rule("bic", "bic")),
            "snp": (0.6, self._rule("fdr", "fdr")),
            "cis": (0.2, self._rule("fdr")),
            "trait": (0.4, self._rule("fdr", per="edges_per_trait")),
            "trait_network": (0.3, self._rule(per="edges_per_trait")),
        }
        config["penalty"] = {
            name: rule for name, (share, rule) in rules.items() if self.chance(share)
        }
        by_fdr = any(rule["by"] == "fdr" for rule in config["penalty"].values())
        permutations = pick(1 if by_fdr else 0, 1, 3, 3, 10, 10, 10, "auto")
        config["confidence"] = {"permutations": permutations, "subsamples": pick(0, 0, 0, 2)}
        config["cis_window"] = pick("auto", "auto", 0, 500_000)
        config["filter"] = {
            "min_maf": pick(0.05, 0.05, 0, 0.3),
            "top_genes": pick(None, None, None, 1, 10),
        }
        config["adjust"] = {
            "transform": pick("none", "none", "rank_normal"),
            "standardize": pick(True, True, False),
            "genotype_pcs": pick(0, 0, 0, 0, 2),
            "expression_pcs": pick(0, 0, 0, 0, 1, 3),
            "relatedness": pick("auto", "auto", True, False),
        }
        config["solver"] = {
            "method": pick("block", "block", "block", "alternating", "joint"),
            "penalize_diagonal": self.chance(0.15),
            "memory_mb": pick(*[None] * 20, 0.1, 100),
        }


def finishes_or_is_refused(seed, folder):
    """Run this seed's study. Returns None, or the refusal that `cggm check` must give too."""
    config, out = RandomStudy(seed, folder).config, folder / "results"
    text, usable = check(resolve(config), 1)
    try:
        draw(run_jobs(config, out))
    except cggm.InputError as refusal:
        assert not usable and str(refusal) in text, f"{refusal}\n\nBut cggm check said:\n{text}"
        return str(refusal)
    assert usable, text
    assert "report.html" in closing_message(Plan(config | {"outdir": str(out)}))[0]
    assert_consistent(out)
    return None


def assert_consistent(out):
    """The summary, the tables, the model and the graphs of a finished run agree."""
    results = cggm.read_results(out)
    summary, tables, model = results.summary, results.tables, cggm.load(out / "model.npz")
    assert not (out / "UNFINISHED.txt").exists() and (out / "report.html").exists()
    for name, table in tables.items():
        assert TABLES[name].columns_vary or list(table) == list(TABLES[name].kinds)
        for column in table.filter(regex="[pq]_value$"):
            assert table[column].dropna().between(0, 1).all(), (name, column)
    for name in ("samples", "genes", "network_edges", "snp_edges", "modules", "hotspots"):
        assert len(tables[name]) == summary[name], name
    assert (model.theta.nnz, len(model.snps)) == (summary["snp_edges"], summary["snps"])
    assert set(tables["snps"].snp) == set(tables["snp_edges"].snp)
    assert set(tables["signals"].signal) == set(tables["signal_variants"].signal)

    def credible(name):
        return int((tables[name].q_value <= 0.1).sum()) if name in tables else 0

    traits = summary["traits"] or dict.fromkeys(("edges", "network_edges", "credible_edges"), 0)
    every = {
        "gene-gene": summary["network_edges"],
        "snp-gene": summary["snp_edges"],
        "gene-trait": traits["edges"],
        "trait-trait": traits["network_edges"],
    }
    believed = {
        "gene-gene": summary["credible_network_edges"],
        "snp-gene": summary["credible_snp_edges"] or 0,
        "gene-trait": traits["credible_edges"],
        "snp-module": summary["module_loci"]["pairs"],
    }
    names = "network_edges", "snp_edges", "trait_edges", "module_loci"
    assert list(believed.values()) == list(map(credible, names))
    edges, signals = tables["snp_edges"], tables["signals"]
    believed["signal"] = len(set(signals.signal) - set(edges.signal[edges.q_value <= 0.1].dropna()))
    assert credible("signals") == len(signals) == summary["signals"]["signals"]
    assert set(tables["cis_genes"].query("q_value <= 0.1").gene) <= set(signals.gene)
    assert np.isfinite(signals[["joint_slope", "joint_slope_se", "joint_p_value"]]).all(axis=None)
    for graphml, cx2, counts in (
        ("combined", "network", every),
        ("credible", "credible", believed),
    ):
        edges = import_graphml(out / f"{graphml}.graphml")[2]
        assert Counter(data["interaction"] for *_, data in edges) == Counter(counts)
        edges = import_cx2(out / f"{cx2}.cx2")["edges"]
        assert Counter(edge["v"]["interaction"] for edge in edges) == Counter(counts)
    overview = import_cx2(out / "overview.cx2")
    assert bool(overview["edges"]) >= bool(believed["snp-module"] or len(signals))
    assert bool(overview["nodes"]) >= bool(any(believed.values()) or summary["credible_modules"])
    for ending in ("graphml", "cx2"):
        assert len(list((out / "modules").glob(f"*.{ending}"))) == summary["modules"]
    for path in (out / "overview.cx2", *out.glob("loci/*.cx2"), *out.glob("modules/*.cx2")):
        assert unreadable(import_cx2(path)) == [], path
    assert len(list(plot_genes(out, [*signals.gene[:1], tables["genes"].gene.iloc[-1]]))) >= 2

    if summary["replication"]:
        untested = Counter(tables["replication_untested"].kind)
        for kind, name in (("snp_edge", "snp_edges"), ("network_edge", "network_edges")):
            assert len(tables[f"replication_{name}"]) + untested[kind] == summary[name]
        assert len(tables["replication_signals"]) + untested["signal"] == len(signals)
