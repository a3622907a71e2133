import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed
from helpers import adjusted, inputs, prepare, shared
from scipy.stats import norm, rankdata

from cggm import InputError
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.filesets import find_filesets


def decoded(prefix, step=1):
    genotypes = Genotypes(find_filesets(str(prefix)))
    wanted = np.arange(len(genotypes.variants())) % step == 0
    return np.vstack(list(genotypes.decode(wanted, np.arange(len(genotypes.samples))))).T


def test_decoding_matches_a_second_reader_and_the_simulation(clean, small):
    calls = decoded(clean / "genotypes")
    np.testing.assert_array_equal(calls, open_bed(clean / "genotypes.bed").read())
    known = ~np.isnan(calls)
    assert not known.all() and (calls[known] == small.X[known]).all()


def test_decoding_real_genotypes_in_many_chunks():
    path = shared("data", "geuvadis_chr22", "genotypes.bed")
    np.testing.assert_array_equal(decoded(path, 7), open_bed(path).read(np.s_[:, ::7]))


def expression_of(folder):
    return pd.read_csv(folder / "expression.tsv", sep="\t", index_col=0)


@pytest.mark.parametrize("transform", ["none", "log2", "rank_normal"])
@pytest.mark.parametrize("standardize", [True, False])
def test_matrices_are_least_squares_residuals(folder, tmp_path, transform, standardize):
    expression = expression_of(folder).abs()
    expression.iloc[0, 3] = np.nan
    expression.iloc[:, ::-1].to_csv(folder / "expression.tsv", sep="\t")
    study = prepare(
        inputs(folder, adjust={"transform": transform, "standardize": standardize}), tmp_path
    )

    bed = open_bed(folder / "genotypes.bed")
    x = pd.DataFrame(bed.read(dtype="float64"), columns=bed.sid)[study.snps.snp]
    y = np.log2(expression.T + 1) if transform == "log2" else expression.T
    np.testing.assert_allclose(study.genes.variance, y.var(ddof=0))
    np.testing.assert_allclose(study.snps.frequency, x.mean() / 2)
    x, y = x.fillna(x.mean()).to_numpy(), y.fillna(y.mean()).to_numpy()
    if transform == "rank_normal":
        y = norm.ppf((rankdata(y, axis=0) - 0.5) / len(y))
    design = pd.get_dummies(pd.read_csv(folder / "covariates.tsv", sep="\t").batch).to_numpy(float)
    for raw, prepared in ((x, adjusted(study)), (y, study.array("expression"))):
        residual = raw - design @ np.linalg.lstsq(design, raw, rcond=None)[0]
        np.testing.assert_allclose(
            prepared, residual / (residual.std(0) if standardize else 1), atol=1e-10
        )


def test_everything_dropped_has_its_reason(folder, tmp_path):
    bed = open_bed(folder / "genotypes.bed")
    calls, properties = bed.read(), dict(bed.properties)
    batch = pd.read_csv(folder / "covariates.tsv", sep="\t").batch
    calls[:, 0] = np.arange(61) % 3
    calls[:, 1], calls[:, 2], calls[:, 3] = calls[:, 0], 2 - calls[:, 0], 1
    calls[:20, 4], calls[:, 5], calls[:, 6] = np.nan, np.arange(61) < 2, batch == "A"
    to_bed(folder / "new.bed", calls, properties=properties)
    expression = expression_of(folder).rename(columns={"S0061": "stranger"})
    expression.iloc[0], expression.iloc[2, :30] = 7.1, np.nan
    expression.iloc[1] /= 1000
    expression.to_csv(folder / "expression.tsv", sep="\t")
    rules = {"chromosomes": ["chr1", 2], "top_genes": 20}
    study = prepare(inputs(folder, genotypes=str(folder / "new.bed"), filter=rules), tmp_path)

    reasons = study.dropped.set_index("id").reason
    expected = {
        "S0061": "no expression",
        "stranger": "no genotypes",
        "G00001": "constant",
        "G00002": "min_variance",
        "G00003": "missing",
        expression.iloc[3:, :60].var(axis=1).idxmin(): "top_genes",
        "snp00002": "proxy of snp00001",
        "snp00003": "proxy of snp00001",
        "snp00004": "monomorphic",
        "snp00005": "missing",
        "snp00006": "min_maf",
        "snp00007": "covariates",
        "snp00150": "chromosomes",
    }
    assert {name: words for name, words in expected.items() if words not in reasons[name]} == {}
    assert study.snps.proxies[0] == "snp00002;snp00003"
    lost = study.dropped.kind.value_counts()
    assert (study.info.snps + lost.snp, study.info.genes + lost.gene) == (150, 24)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"filter": {"min_variance": 1e6}}, "no gene is left.*24 variance below"),
        ({"filter": {"min_maf": 0.5, "max_missing": 0, "chromosomes": 1}}, "no SNP is left"),
        ({"filter": {"chromosomes": ["Z"]}}, "no SNP is on Z.*have 1, 2"),
    ],
)
def test_filters_that_leave_nothing(clean, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        prepare(inputs(clean, **change), tmp_path)
    assert not list(tmp_path.rglob("*.partial"))
