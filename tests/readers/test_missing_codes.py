"""Numbers that stand for a missing value."""

import numpy as np
import pytest

from cggm.readers.tables.missing_codes import find_codes
from tests.support.helpers import inputs, prepare
from tests.support.spellings import frame, save

AGES, SCORES = np.arange(18.0, 70), np.random.default_rng(0).standard_normal(50)


@pytest.mark.parametrize(
    ("values", "added", "plain", "suspicious"),
    [
        (AGES, [-999], [-999], []),
        (AGES, [9999, 9999], [9999], []),
        (SCORES, [-999], [-999], []),
        (AGES, [-1, -3], [], [-3, -1]),
        (AGES, [888] * 3, [], [888]),
        (AGES, [0] * 3, [], []),
        (AGES * 20, [999], [], []),
        (np.arange(-2.0, 9), [], [], []),
        (np.array([-1.0, 0, 1]), [], [], []),
        (SCORES, [-1], [], []),
    ],
)
def test_codes_stand_apart_from_true_values(values, added, plain, suspicious):
    assert find_codes(np.r_[values, added]) == (plain, suspicious)


def rewritten(folder, name, change):
    table = frame(folder, name)
    save(change(table.set_index(table.columns[0])), folder, name, index=True)


@pytest.mark.parametrize("logged", [False, True])
def test_zeros_among_intensities_are_missing(folder, tmp_path, logged):
    gaps = np.random.default_rng(0).random((24, 61)) < 0.03

    def intensities(table):
        values = 25 + table.astype(float) / 2
        return (values if logged else 2**values).mask(gaps, 0)

    rewritten(folder, "expression.tsv", intensities)
    config = inputs(folder, adjust={"transform": "none" if logged else "log2"})
    guessed = prepare(config, tmp_path / "a")
    told = prepare(config | {"missing": {"expression": [0]}}, tmp_path / "b")
    rewritten(folder, "expression.tsv", lambda table: table.mask(gaps, "NA"))
    clean = prepare(config, tmp_path / "c")
    for study in (guessed, told):
        np.testing.assert_array_equal(study.array("expression"), clean.array("expression"))
    assert "set missing.expression to [0]" in guessed.info.warnings[0]
    assert told.info.warnings == clean.info.warnings


def test_the_setting_takes_numbers_and_words(folder, tmp_path):
    def bases(codes, missing):
        ages = [*codes, *(f"{20 + k / 2}" for k in range(58))]
        rewritten(folder, "covariates.tsv", lambda table: table.assign(age=ages))
        return prepare(inputs(folder, missing={"covariates": missing}), tmp_path).array("basis")

    np.testing.assert_array_equal(
        bases(["-1", "-3.0", "Refused"], [-1, -3, "refused"]), bases(["NA"] * 3, [])
    )
