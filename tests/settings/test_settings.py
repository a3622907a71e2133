"""Declaring, resolving and documenting the settings."""

import subprocess
import sys

import pytest
import yaml

from cggm import InputError
from cggm._util.records import as_plain
from cggm.settings.definitions import Settings
from cggm.settings.manual import generated_files
from cggm.settings.resolve import resolve
from cggm.settings.sections import Rule
from tests.support.helpers import ROOT, inputs


def test_a_file_holds_only_what_differs():
    settings = resolve({"penalty": {"snp": {"value": 3}}, "filter": None})
    assert settings.penalty.snp == Rule("edges_per_gene", 3)
    assert settings.penalty.network.value == 5 and settings.filter.min_maf == 0.05


def test_the_papers_settings():
    settings = resolve(yaml.safe_load((ROOT / "config/paper.yaml").read_text()))
    assert settings.penalty.snp.value == 2 * settings.penalty.network.value == 10


def test_text_from_yaml_or_the_command_line_takes_its_type():
    given = {"solver": {"tol": "1e-4", "max_violation": "null", "penalize_diagonal": "true"}}
    settings = resolve(given | {"cis_window": "1e6", "outdir": 7, "adjust": {"transform": None}})
    assert [getattr(settings.solver, key) for key in given["solver"]] == [1e-4, None, True]
    assert (settings.cis_window, settings.outdir) == (1_000_000, "7")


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
        resolve(given)


@pytest.mark.parametrize("name", ["genotypes", "expression", "annotation"])
def test_a_missing_file_is_named(clean, name):
    with pytest.raises(InputError, match=f"{name}.*nowhere"):
        resolve(inputs(clean, **{name: "nowhere"}))


def test_every_setting_is_explained():
    manual = (ROOT / "config/README.md").read_text()
    for name, value in as_plain(Settings()).items():
        for key in [f"{name}.{child}" for child in value] if isinstance(value, dict) else [name]:
            assert f"`{key}`" in manual


def test_the_defaults_file_and_the_page_follow_the_declarations():
    for path, text in generated_files(ROOT / "config").items():
        assert path.read_text() == text, "run `make manual`"
    assert resolve(yaml.safe_load((ROOT / "config/config.yaml").read_text())) == Settings()


def test_mypy_rejects_a_misspelt_setting(tmp_path):
    source = (ROOT / "cggm/export/headlines.py").read_text()
    misspelt = "\n\ndef f(summary: Summary) -> float:\n    return summary.settings.filter.minmaf\n"
    (tmp_path / "changed.py").write_text(source + misspelt)
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path, tmp_path / "changed.py"]
    done = subprocess.run([*command, "--follow-imports=silent"], cwd=ROOT, capture_output=True)
    assert b'"Filter" has no attribute "minmaf"' in done.stdout and b"1 error" in done.stdout


def test_a_setting_that_may_be_auto_also_takes_its_released_values():
    given = {
        "cis_window": "5e4",
        "adjust": {"relatedness": "false"},
        "confidence": {"permutations": "Auto"},
    }
    found = resolve(given)
    assert (found.cis_window, found.adjust.relatedness) == (50_000, False)
    assert found.confidence.permutations == "auto"
    with pytest.raises(InputError, match="cis_window is 'far'. It must be a whole .*, or auto"):
        resolve({"cis_window": "far"})
    with pytest.raises(InputError, match="must be true or false, or auto"):
        resolve({"adjust": {"relatedness": 1}})
