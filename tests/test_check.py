"""`cggm check`, and the same account in a run's summary."""

import pytest
import yaml

from cggm.cli import main
from cggm.pipeline.forecast import forecast
from cggm.settings.definitions import Settings
from cggm.settings.sections import Penalty, Replication, Rule
from tests.support.helpers import analyse, summary
from tests.support.spellings import substitute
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


@pytest.mark.parametrize(
    ("size", "seconds", "megabytes"),
    [
        ((420, 284_253, 15_000), 130, 1813),
        ((420, 2_842_530, 15_000), 386, 2198),
        ((20_000, 99_780, 2000), 435, 5507),
    ],
)
def test_the_forecast_is_within_twofold_of_recorded_runs(size, seconds, megabytes):
    expected = forecast(*size, 0, Settings(), 2)
    assert 0.5 < expected.seconds / seconds < 2 and 0.5 < expected.megabytes / megabytes < 2


@pytest.mark.parametrize(
    ("change", "seconds"),
    [
        ({"penalty": Penalty(network=Rule("bic", 0))}, 275),
        ({"replication": Replication(expression="second.tsv")}, 23),
    ],
)
def test_the_forecast_allows_for_what_these_added_to_a_recorded_run(change, seconds):
    plain, changed = (
        forecast(420, 284_253, 15_000, 0, settings, 2).seconds
        for settings in (Settings(), Settings(**change))
    )
    assert 0.5 < (changed - plain) / seconds < 2
