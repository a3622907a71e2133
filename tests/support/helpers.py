"""Shared by the tests: paths, small studies, and running the workflow's stages."""

import importlib.util
import json
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from matplotlib.legend import Legend
from matplotlib.text import Text

from cggm.export.layers import Layers
from cggm.export.plots import figures
from cggm.findings.signals.collect import search_signals, searching, signal_tables
from cggm.study.prepared_study import Study
from cggm.summary import Summary
from cggm.tuning.fit_study import permuting
from cggm.tuning.models import as_solution
from tests.support.stages import run_jobs, run_stages

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
TIGHT = {"tol": 1e-9, "max_violation": 1e-7}


def shared(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"needs ../shared/{'/'.join(parts)}")
    return path


def shared_tool(name):
    spec = importlib.util.spec_from_file_location(name, shared("tools", f"{name}.py"))
    module = importlib.util.module_from_spec(spec)
    with patch.object(sys, "dont_write_bytecode", True):  # the folder is not ours to write in
        spec.loader.exec_module(module)
    return module


def correlated(n, p, q, seed=0):
    """Standardised data with shared factors, so that Σ is far from diagonal."""
    random = np.random.default_rng(seed)
    x = random.standard_normal((n, p))
    x[:, 1:] += 0.7 * x[:, :-1]
    y = random.standard_normal((n, q)) + 0.6 * x[:, np.arange(q) % p]
    y += 0.6 * random.standard_normal((n, 3)) @ random.standard_normal((3, q))
    return x / x.std(0), y / y.std(0)


def inputs(folder, **changes):
    """Settings for a study that `SimulatedStudy.write` put in this folder."""
    files = {"genotypes": "genotypes", "expression": "expression.tsv"}
    files |= {"annotation": "genes.tsv", "covariates": "covariates.tsv"}
    return {name: str(folder / file) for name, file in files.items()} | changes


def real(name, **changes):
    folder = shared("data", name)
    files = {"genotypes": "genotypes", "expression": "expression.tsv.gz", "annotation": "genes.tsv"}
    return {key: str(folder / file) for key, file in files.items()} | changes


def prepare(config, out):
    return Study(run_jobs(config, out, "prepare") / "work/study")


def analyse(config, out, threads=1):
    """The jobs up to the tables, in this process. Refits run only if `config` asks for them."""
    return run_stages({"confidence": {"permutations": 0}} | config, out, threads)


def adjusted(study):
    """The genotypes as the solver sees them, samples × SNPs, at their natural scale."""
    n, p = study.info.samples, study.info.snps
    x = np.zeros((p, n))
    study.genotypes().fill(x, np.arange(p))
    return x.T * np.sqrt(n)


def table(out, name):
    names = ("gene", "gene_a", "gene_b", "snp", "id", "symbol", "chrom", "proxies", "lead_snp")
    return pd.read_csv(
        out / "tables" / f"{name}.tsv", sep="\t", converters=dict.fromkeys(names, str)
    )


def summary(out):
    return json.loads((out / "summary.json").read_text())


def clashes(out, *only):
    """In all plots or `only` these: texts that overlap or leave the page, legends over a panel."""
    found = []
    run = Summary.load(out / "summary.json")
    for name, figure in figures(Layers.load(out, run), run):
        if only and name not in only:
            continue
        drawn = []
        with patch.object(Text, "draw", autospec=True, side_effect=lambda t, _: drawn.append(t)):  # noqa: B023
            figure.draw_without_rendering()
        texts = [text for text in dict.fromkeys(drawn) if text.get_visible() and text.get_text()]
        boxes = [(text.get_text(), text.get_window_extent().padded(-0.5)) for text in texts]
        found += [
            (name, a, b) for (a, one), (b, two) in combinations(boxes, 2) if one.overlaps(two)
        ]
        page = figure.bbox.padded(2)
        found += [(name, text) for text, box in boxes if page.count_contains(box.corners()) < 4]
        for legend in figure.findobj(Legend):
            if any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes):
                found.append((name, "legend"))
    return found


@contextmanager
def room_for(size):
    """Longer files fail to be written, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def plink2(*arguments):
    if not shutil.which("plink2"):
        pytest.skip("needs plink2")
    subprocess.run(["plink2", *map(str, arguments)], check=True, capture_output=True)


def find_signals(study, window, seed, threads):
    with searching(study, window, seed, threads) as search:
        return signal_tables(search, search_signals(search))


def permute_study(study, model, settings, memory_mb, threads):
    """The fits to permutations of the whole genome."""
    with permuting(study, settings, memory_mb, threads) as permutations:
        yield from permutations.fit_all(as_solution(model), settings)
