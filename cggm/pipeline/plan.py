"""What the rules need to know: each job's files, and the settings that it depends on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cggm
from cggm.errors import InputError
from cggm.export.captions import CAPTIONS
from cggm.files import read_json
from cggm.filesets import find_filesets
from cggm.pipeline.resources import EXAMPLE, Resources, Size
from cggm.pipeline.settings import TABLES, Settings, resolve, uses_fdr

RESULT_TABLES = (
    "network_edges",
    "snp_edges",
    "genes",
    "snps",
    "total_effects",
    "hotspots",
    "modules",
    "dropped",
    "search",
)
GRAPHS = (
    "gene_network.graphml",
    "snp_gene_map.graphml",
    "combined.graphml",
    "network.cx2",
    "cytoscape_style.xml",
)
PLOTS = tuple(CAPTIONS)
_EXAMPLE = {
    "genotypes": "genotypes",
    "expression": "expression.tsv",
    "annotation": "genes.tsv",
    "covariates": "covariates.tsv",
}


class Plan:
    def __init__(self, config: Mapping[str, Any], root: str | Path) -> None:
        self.settings = resolve(config, Path(root))
        self.is_example = self.settings["genotypes"] is None
        self.resources = Resources(
            EXAMPLE if self.is_example else Size.of(self.settings), self.settings
        )
        if self.is_example:
            self.settings |= {name: self.out("example", file) for name, file in _EXAMPLE.items()}

    def out(self, *parts: str) -> str:
        return str(Path(self.settings["outdir"], *parts))

    def work(self, *parts: str) -> str:
        return self.out("work", *parts)

    def log(self, name: str) -> str:
        return self.out("logs", f"{name}.log")

    def only(self, *names: str) -> Settings:
        """These settings, and the version: a job reruns when any of them changes."""
        return {name: self.settings[name] for name in names} | {"version": cggm.__version__}

    def fit_settings(self) -> Settings:
        """The window and the number of shuffles matter to the fit only under some rules."""
        penalty = self.settings["penalty"]
        chosen = self.only("penalty", "solver", "seed", *(["cis_window"] if penalty["cis"] else []))
        return chosen | {
            "shuffles": self.settings["confidence"]["permutations"] * uses_fdr(self.settings)
        }

    def refits(self, kind: str) -> list[str]:
        count = self.settings["confidence"][f"{kind}s"]
        return [self.work("refits", f"{kind}_{index + 1}.npz") for index in range(count)]

    def protect_results(self) -> None:
        """Forgetting the settings must not replace a study's results with the example's."""
        summary = Path(self.out("summary.json"))
        if self.is_example and summary.is_file():
            earlier = read_json(summary)["settings"]["expression"]
            if Path(earlier).parts[-2:] != Path(self.settings["expression"]).parts[-2:]:
                raise InputError(
                    f"No inputs were given, so the example would replace the results for {earlier} "
                    f"in {self.out()}. Give that study's settings, or another outdir."
                )

    def example_inputs(self) -> list[str]:
        names = ("genotypes.bed", "genotypes.bim", "genotypes.fam", *list(_EXAMPLE.values())[1:])
        return [self.out("example", name) for name in names]

    def inputs(self) -> list[str]:
        if self.is_example:
            return self.example_inputs()
        genotypes = [
            str(path) for files in find_filesets(self.settings["genotypes"]) for path in files
        ]
        return genotypes + [self.settings[name] for name in TABLES if self.settings[name]]

    def study_parts(self) -> list[str]:
        names = ("genotypes.bin", "arrays.npz", "genes.parquet", "snps.parquet", "dropped.parquet")
        return [self.work("study", name) for name in names]

    def tables(self) -> list[str]:
        return [self.out("tables", f"{name}.tsv") for name in RESULT_TABLES]

    def graphs(self) -> list[str]:
        return [self.out(name) for name in GRAPHS]

    def plots(self, ending: str) -> list[str]:
        return [self.out("plots", f"{name}.{ending}") for name in PLOTS]
