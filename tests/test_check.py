"""`cggm check`, and the same account in a run's summary."""

import numpy as np
import pytest
import yaml
from bed_reader import open_bed, to_bed

from cggm import InputError
from cggm.cli import main
from cggm.pipeline.forecast import forecast
from cggm.pipeline.stages.replication import second_study_seconds
from cggm.settings.definitions import Settings
from cggm.settings.sections import Confidence, Penalty, Rule
from cggm.study import trial
from tests.support.helpers import analyse, inputs, summary
from tests.support.recorded import WHOLE_RUNS, recorded_run
from tests.support.spellings import frame, substitute
from tests.support.studies import with_held_out


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    def run(config, *arguments):
        monkeypatch.chdir(tmp_path)
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
        monkeypatch.setattr("sys.argv", ["cggm", "check", *arguments])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, " ".join(capsys.readouterr().out.split())

    return run


def test_it_gives_the_account_that_a_run_records_and_writes_nothing(check, tmp_path):
    config = with_held_out(tmp_path)
    before = {*tmp_path.iterdir(), tmp_path / "study.yaml"}
    code, printed = check(config)
    assert code == 0 and set(tmp_path.iterdir()) == before
    assert "150 of its 150 samples, by individual ID" in printed and "Expect about" in printed
    account = summary(analyse(config, tmp_path / "out"))["account"]
    assert {title.split(":")[0] for title in account} == set(config)
    for title, lines in account.items():
        assert title in printed and all(f"{t} {text}" in printed for t, text in lines.items())


def test_a_mistake_ends_the_account_and_settings_may_be_on_the_command_line(check, tmp_path):
    config = with_held_out(tmp_path)
    substitute(tmp_path / "expression.tsv", r"^(G00002\t)[^\t]+", r"\1low")
    code, printed = check(config)
    assert code == 1 and "samples in columns" in printed and "'low' is not a number" in printed
    code, printed = check(config, "--config", "missing={expression: [low]}")
    assert code == 0 and "Missing 1 of 4,500 values" in printed


def set_calls(folder, calls):
    """Give the small study these calls, with a SNP every 3 Mb."""
    ids = open_bed(folder / "genotypes.bed").iid
    places = {
        "chromosome": ["1"] * calls.shape[1],
        "bp_position": 3_000_000 * (1 + np.arange(calls.shape[1])),
    }
    to_bed(folder / "genotypes.bed", calls.astype(float), places | {"iid": ids})


def varying_only(folder, *snps):
    calls = np.zeros((61, 100))
    calls[:, snps] = np.random.default_rng(0).integers(3, size=(61, len(snps)))
    set_calls(folder, calls)


def following_the_batch(folder):
    set_calls(folder, (frame(folder, "covariates.tsv")[["batch"]] == "B").to_numpy())


CIS = {"penalty": {"cis": {"by": "edges", "value": 5}}}
# For each refusal: some of its words, a change to the files, and one to the settings.
REFUSALS = [
    ("no SNP is left", varying_only, {}),
    ("explain all SNPs", following_the_batch, {}),
    (
        "genotype_pcs is 3",
        lambda folder: varying_only(folder, 1, 2, 3),
        {"adjust": {"genotype_pcs": 3}},
    ),
    ("expression_pcs is 30", None, {"adjust": {"expression_pcs": 30}}),
    ("penalty.cis is set", None, CIS | {"annotation": None}),
    ("penalty.cis is set", lambda folder: varying_only(folder, 99), CIS),
    ("too little for 61 samples", None, {"solver": {"memory_mb": 0.1}}),
    ("too little for method", None, {"solver": {"memory_mb": 0.1, "method": "joint"}}),
]


@pytest.mark.parametrize(("words", "spoil", "changes"), REFUSALS)
def test_it_refuses_what_a_run_does(check, folder, tmp_path, words, spoil, changes):
    if spoil:
        spoil(folder)
    with pytest.raises(InputError, match=words) as refusal:
        analyse(inputs(folder, **changes), tmp_path / "out")
    code, printed = check(inputs(folder, **changes))
    assert code == 1 and printed.endswith(f"ERROR: {refusal.value}")


def test_a_trial_on_few_variants_refuses_only_what_all_of_them_would(check, folder, monkeypatch):
    monkeypatch.setattr(trial, "_FIRST_VARIANTS", 3)
    varying_only(folder, 1, 2, 3)  # none of which is among the first three that are tried
    code, printed = check(inputs(folder, adjust={"genotype_pcs": 2}))
    assert code == 0 and "about 3 SNPs" in printed
    varying_only(folder)
    assert "(100 monomorphic)" in check(inputs(folder))[1]


@pytest.mark.parametrize("count", [23, 24])
def test_a_large_studys_components_are_counted(check, clean, monkeypatch, count):
    monkeypatch.setattr(trial, "_MAX_PCA_SAMPLES", 10)
    code, printed = check(inputs(clean, adjust={"expression_pcs": count}))
    assert code == ("the data have only 24 components" in printed) == (count == 24)


@pytest.mark.parametrize("study", WHOLE_RUNS)
def test_the_forecast_is_within_twofold_of_the_manuals_runs(study):
    size, permutations = WHOLE_RUNS[study]
    expected = forecast(*size, Settings(confidence=Confidence(permutations)), 2)
    seconds, peaks = recorded_run(study)
    assert 0.5 < expected.seconds / seconds < 2
    assert 0.5 < expected.megabytes / max(peaks.values()) < 2


def test_the_forecast_allows_for_bic():
    """Which took about 275 s more on the human study."""
    plain, by_bic = (
        forecast(*WHOLE_RUNS["Human"][0], settings, 2).seconds
        for settings in (Settings(), Settings(penalty=Penalty(network=Rule("bic", 0))))
    )
    assert 0.5 < (by_bic - plain) / 275 < 2


def test_the_forecast_allows_for_a_second_study():
    """Which added 23 s to the human study."""
    assert 0.5 < second_study_seconds(*WHOLE_RUNS["Human"][0]) / 23 < 2
