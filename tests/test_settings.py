import pytest
import yaml
from helpers import ROOT, inputs

from cggm import InputError
from cggm.pipeline.settings import resolve


def test_a_file_holds_only_what_differs():
    settings = resolve({"penalty": {"snp": {"value": 3}}, "filter": None}, ROOT)
    assert settings["penalty"]["snp"] == {"by": "edges_per_gene", "value": 3}
    assert settings["penalty"]["network"]["value"] == 5 and settings["filter"]["min_maf"] == 0.05


def test_the_papers_settings():
    settings = resolve(yaml.safe_load((ROOT / "config/paper.yaml").read_text()), ROOT)
    assert settings["penalty"]["snp"]["value"] == 2 * settings["penalty"]["network"]["value"] == 10


def test_text_from_yaml_or_the_command_line_takes_its_type():
    given = {"solver": {"tol": "1e-4", "max_violation": "null", "penalize_diagonal": "true"}}
    settings = resolve(
        given | {"cis_window": "1e6", "outdir": 7, "adjust": {"transform": None}}, ROOT
    )
    assert [settings["solver"][key] for key in given["solver"]] == [1e-4, None, True]
    assert (settings["cis_window"], settings["outdir"]) == (1_000_000, "7")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"expresion": "x"}, "Did you mean expression"),
        ({"filter": {"minmaf": 0.1}}, "Did you mean filter.min_maf"),
        ({"min_maf": 0.1}, "Did you mean filter.min_maf"),
        ({"filter": {"min_maf": 5}}, "filter.min_maf is 5. It must be a number from 0 to 0.5"),
        ({"solver": {"tol": float("nan")}}, "solver.tol"),
        ({"penalty": {"snp": {"by": "lambda"}}}, "penalty.snp needs both"),
        ({"penalty": {"snp": {"by": "lambda", "value": 0}}}, "above 0"),
        ({"penalty": {"snp": 3}}, "a rule such as"),
        ({"penalty": {"network": {"by": "fdr", "value": 0.1}}}, "penalty.network.by"),
        ({"expression": "x"}, "genotypes is not"),
        ({"covariates": "x"}, "genotypes is not"),
        ({"genotypes": "x"}, "expression is not"),
        ({"outdir": "a{b}"}, "braces"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(InputError, match=message):
        resolve(given, ROOT)


@pytest.mark.parametrize("name", ["genotypes", "expression", "annotation"])
def test_a_missing_file_is_named(clean, name):
    with pytest.raises(InputError, match=f"{name}.*nowhere"):
        resolve(inputs(clean, **{name: "nowhere"}), ROOT)


def test_every_setting_is_explained():
    manual = (ROOT / "config/README.md").read_text()
    for name, value in resolve({}, ROOT).items():
        for key in [f"{name}.{child}" for child in value] if isinstance(value, dict) else [name]:
            assert f"`{key}`" in manual
